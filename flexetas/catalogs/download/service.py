"""Asking an FDSN event service for one window of time, and making sure that the reply is whole."""

from __future__ import annotations

import re
import time
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests
import urllib3
from requests.utils import get_auth_from_url

import flexetas
from flexetas.catalogs.reading.opening import check_bytes
from flexetas.catalogs.reading.read import names_enough, rows_of_content
from flexetas.catalogs.reading.roles import find_roles
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import InputError
from flexetas.files import without_password

CENTRES = {
    "USGS": "https://earthquake.usgs.gov",
    "EMSC": "https://www.seismicportal.eu",
    "GEOFON": "https://geofon.gfz.de",
    "GEONET": "https://service.geonet.org.nz",
    "INGV": "https://webservices.ingv.it",
    "ISC": "https://www.isc.ac.uk",
    "KNMI": "https://rdsa.knmi.nl",
    "NCEDC": "https://service.ncedc.org",
    "SCEDC": "https://service.scedc.caltech.edu",
    "SED": "https://eida.ethz.ch",
}
ATTEMPTS = 5
FIRST_WAIT = 1.0
LONGEST_WAIT = 120.0
# In order of preference. The CSV is USGS's own, and USGS gives every event a type. Other centres
# leave many without one, and `eventtype` would drop those, so their types are sorted out here.
_DIALECTS: tuple[dict[str, str], ...] = (
    {"format": "csv", "eventtype": "earthquake"},
    {"format": "text"},
    {"format": "xml"},
    {"format": "text", "eventtype": "earthquake"},
)
_BY_TIME = "Give its time instead, or check the id and the service (--service)."
_COMCAT = b"time,latitude,longitude,"
# No centre caps its replies at fewer events than this.
_SMALLEST_CAP = 10
_TOO_MANY = re.compile(r"exceed|too (many|much|large)", re.IGNORECASE)


class _Refused(InputError):
    """The service understood the request and will not answer it."""


class _Faulty(InputError):
    """The service is there, but keeps answering with a fault."""


class _Slow(InputError):
    """The service, or a gateway before it, ran out of time."""


class Service:
    """One centre. It remembers which format and parameters the centre accepts."""

    def __init__(self, name: str, timeout: float) -> None:
        if not 0 < timeout < 1e6:
            raise InputError(f"The timeout is {timeout}. Give it in seconds, such as 120.")
        self.url, self.timeout = query_url(name), timeout
        self.dialect: dict[str, str] = {}
        self._dialects, self._most = list(_DIALECTS), _SMALLEST_CAP
        self._session = requests.Session()
        if name != without_password(name):
            self._session.auth = get_auth_from_url(name)
        self._session.headers["User-Agent"] = f"flexetas/{flexetas.__version__}"

    def __enter__(self) -> Service:
        return self

    def __exit__(self, *_: object) -> None:
        self._session.close()

    def events(
        self, query: dict[str, Any], start: np.datetime64, end: np.datetime64
    ) -> list[Rows] | None:
        """The rows from `start` to `end`, both included; None if too many for one reply."""
        query = query | {"starttime": str(start), "endtime": str(end)}
        found = self._ask(query | self.dialect) if self.dialect else self._negotiate(query)
        count = sum(len(rows.table) + sum(map(len, rows.broken.values())) for rows in found or ())
        # Some centres stop at a cap without saying so, and only a longer reply rules that out.
        if count >= self._most and end - start > np.timedelta64(1, "s"):
            self._most = count
            return None
        return found

    def event(self, event_id: str) -> Rows:
        """The row of the event that the service knows by this id, or by another network's."""
        said = ""
        for format in ("text", "xml"):
            status, body = self._get({"eventid": event_id, "format": format}, patient=True)
            if isinstance(body, Rows) and len(body.table):
                return body
            if status == 409:
                raise InputError(f"{self.url} has deleted the event {event_id!r}. {_BY_TIME}")
            if status in (200, 204, 404):
                break
            said = f" (status {status})"
        raise InputError(f"{self.url} has no event with the id {event_id!r}{said}. {_BY_TIME}")

    def _negotiate(self, query: dict[str, Any]) -> list[Rows] | None:
        """The reply in the best dialect that the service has, which is kept if it has events."""
        refusals: list[InputError] = []
        fallback: tuple[dict[str, str], list[Rows]] | None = None
        is_empty = False
        for dialect in list(self._dialects):
            try:
                found = self._ask(query | dialect)
            except InputError as refusal:
                # CSV is no format of the standard's, so a service may fail on it in any way.
                if dialect["format"] == "csv" and isinstance(refusal, _Refused | _Faulty):
                    self._dialects.remove(dialect)
                elif not (fallback or isinstance(refusal, _Refused)):
                    raise
                refusals.append(refusal)
                continue
            if found is None:
                return None
            has_events = any(len(rows.table) for rows in found)
            if found and (
                dialect["format"] == "csv" or (has_events and _has_types(found, dialect))
            ):
                self.dialect = dialect
                return found
            if has_events:
                fallback = fallback or (dialect, found)
            elif "eventtype" not in dialect and not fallback:
                return found
            is_empty |= not has_events
        if not (fallback or is_empty):
            raise refusals[0]
        self.dialect, found = fallback or ({}, [])
        return found

    def _ask(self, query: dict[str, Any], *, probing: bool = False) -> list[Rows] | None:
        second = np.datetime64(query["starttime"]) + np.timedelta64(1, "s")
        can_halve = not probing and np.datetime64(query["endtime"]) > second
        try:
            status, body = self._get(query, patient=not can_halve)
        except _Slow:
            status, body = 504, ""
        if isinstance(body, Rows):
            return [body]
        if status in (200, 204):
            return []
        if status == 413 or (status == 400 and _TOO_MANY.search(body)):
            return None
        if status in (400, 504) and can_halve:
            # If one second of the same query passes, its size was at fault.
            passed = self._ask(query | {"endtime": str(second)}, probing=True) is not None
            if passed or status == 504:
                return None
        said = "" if body.startswith("<") else f": {body[:300]!r}"
        raise _Refused(
            f"{self.url} refused the query with status {status}{said}. "
            "Check the service's address (--service) and the selection."
        )

    def _get(self, query: dict[str, Any], *, patient: bool) -> tuple[int, Rows | str]:
        """A status with rows or a message, retrying with back-off what may be a passing fault.

        Unless `patient`, a time-out is not retried, since a smaller window may do better.
        """
        unreachable = 0
        for attempt in range(ATTEMPTS):
            wait, is_slow = FIRST_WAIT * 2**attempt, False
            try:
                reply, content = self._fetch(query)
                if reply.status_code == 200:
                    # SeisComP answers the first question, for CSV, with a table of its own.
                    is_foreign = not content.lstrip().startswith((_COMCAT, b"<"))
                    if query["format"] == "csv" and not self.dialect and is_foreign:
                        raise _Refused(f"{self.url} offers no format that flexetas can read.")
                    return 200, _whole_rows(content, reply, query)
                if reply.status_code != 429 and reply.status_code < 500:
                    return reply.status_code, " ".join(
                        content[:2000].decode(errors="replace").split()
                    )
                fault, is_slow = f"status {reply.status_code}", reply.status_code in (504, 524)
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    wait = max(wait, float(asked))
            except (requests.Timeout, urllib3.exceptions.TimeoutError) as error:
                fault = f"no reply within {self.timeout:g} s (--timeout)"
                is_slow = not isinstance(error, requests.ConnectTimeout)
                unreachable += 1
            except requests.RequestException:
                fault, unreachable = "no connection", unreachable + 1
            except urllib3.exceptions.HTTPError:
                fault = "a reply that was cut off"
            except _Refused:
                raise
            except InputError as error:
                fault = f"a reply that is not a whole catalog ({error})"
            if is_slow and not patient:
                raise _Slow(fault)
            if attempt + 1 == ATTEMPTS or unreachable == 3:
                break
            time.sleep(min(wait, LONGEST_WAIT))
        raise (InputError if unreachable else _Faulty)(
            f"The download from {self.url} failed {attempt + 1} times, the last with {fault}. "
            "Nothing was written. Check the connection and the address, or try again later."
        )

    def _fetch(self, query: dict[str, Any]) -> tuple[requests.Response, bytes]:
        deadline = time.monotonic() + self.timeout
        timeouts = min(10, self.timeout), self.timeout
        with self._session.get(self.url, params=query, timeout=timeouts, stream=True) as reply:
            content = bytearray()
            # read1 returns what has come, so a reply that only trickles meets the deadline too.
            while block := reply.raw.read1(1 << 16, decode_content=True):
                content += block
                check_bytes(len(content))
                if time.monotonic() > deadline:
                    raise requests.Timeout
            return reply, bytes(content)


def _whole_rows(content: bytes, reply: requests.Response, query: dict[str, Any]) -> Rows | str:
    framed = "Content-Length" in reply.headers or "Transfer-Encoding" in reply.headers
    if framed and not content.strip() and query["format"] != "csv":
        return ""
    rows = rows_of_content(content, Options())
    if not content.endswith((b"\n", b">")) and (rows.broken or not framed):
        raise InputError("It is cut off.")
    if query["format"] == "csv" and not content.lstrip().startswith(_COMCAT):
        raise _Refused("The service does not offer USGS's CSV.")
    if not names_enough(rows):
        raise InputError("It lacks a time, a position or a magnitude.")
    return rows


def _has_types(found: list[Rows], dialect: dict[str, str]) -> bool:
    """Whether blasts can be told from earthquakes, here or by the service."""
    table = found[0].table
    at = find_roles(list(table), {}).get("event_type")
    # QuakeML has a place for the type, even where the centre fills in none.
    is_told = at is not None and (dialect["format"] == "text" or table.iloc[:, at].notna().any())
    return is_told or "eventtype" in dialect


def query_url(service: str) -> str:
    """The address of the query method, from a centre's name or any part of its address.

    It never holds a name and password, since it goes into messages and records.
    """
    service = without_password(service)
    address = CENTRES.get(service.upper(), service)
    try:
        parts = urlsplit(address)
        valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        valid = False
    if not valid or parts.query:
        raise InputError(
            f"Unknown service {service!r}. Give one of {', '.join(CENTRES)}, or an address such "
            f"as {CENTRES['USGS']}/fdsnws/event/1/ with no query."
        )
    path = parts.path.rstrip("/").removesuffix("/query")
    if not parts.path.strip("/") or path.endswith(("/fdsnws", "/fdsnws/event")):
        path = path.partition("/fdsnws")[0] + "/fdsnws/event/1"
    return f"{parts.scheme}://{parts.netloc}{path}/query"
