"""Reading QuakeML as a stream.

ObsPy is not used here: it skips events whose type is outside the standard's list, so they could
not be accounted for, and it builds every pick and arrival, which takes minutes on a large file.
"""

import io
from xml.etree.ElementTree import Element, ParseError

import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from flexetas.catalogs.reading.rows import Rows, check_size
from flexetas.errors import InputError

_HEADERS = "time,longitude,latitude,depth (m),magnitude,magnitude_type,event_type,id,place"


def read_quakeml(content: bytes) -> Rows | None:
    """Each event's preferred (else first) origin and magnitude; None for other, harmless XML."""
    events, root = [], None
    try:
        for _, root in iterparse(io.StringIO(content.decode().lstrip()), forbid_dtd=True):
            if root.tag.rpartition("}")[2] == "event":
                events.append(_event(root))
                check_size(len(events))
                root.clear()
    except DefusedXmlException:
        raise InputError(
            "It has a DOCTYPE, and XML entities are never expanded. Remove it."
        ) from None
    except ParseError as error:
        raise InputError(f"Its XML is cut off or damaged ({error}). Fetch it again.") from None
    if root is None or not root.tag.lower().endswith("quakeml"):
        return None
    return Rows.numbered(pd.DataFrame(events, columns=_HEADERS.split(",")), "QuakeML")


def _event(event: Element) -> tuple[str | None, ...]:
    origin = _preferred(event, "origin")
    magnitude = _preferred(event, "magnitude", None if origin is None else origin.get("publicID"))
    return (
        *(_text(origin, name, "value") for name in ("time", "longitude", "latitude", "depth")),
        _text(magnitude, "mag", "value"),
        _text(magnitude, "type"),
        # An analyst's rejection of the origin stands in for the event's type.
        "rejected origin" if _is_rejected(origin) else _text(event, "type"),
        event.get("publicID"),
        _text(event, "description", "text"),
    )


def _preferred(event: Element, tag: str, origin: str | None = None) -> Element | None:
    """The preferred one, else the first that is not rejected; this origin's before others."""
    wanted = _text(event, f"preferred{tag.title()}ID")
    found = event.findall(f"{{*}}{tag}")
    chosen = [element for element in found if element.get("publicID", "").strip() == wanted]
    found.sort(key=lambda element: (_is_rejected(element), _text(element, "originID") != origin))
    return next(iter(chosen or found), None)


def _is_rejected(element: Element | None) -> bool:
    return _text(element, "evaluationStatus") == "rejected"


def _text(element: Element | None, *path: str) -> str | None:
    if element is None:
        return None
    # Extensions reuse names such as "type" in their own namespaces.
    namespace = element.tag[: element.tag.find("}") + 1]
    return element.findtext("/".join(namespace + tag for tag in path), "").strip() or None
