"""Asking an FDSN event service for one window of time, and making sure that the reply is whole."""

from __future__ import annotations

import re
import time
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests
import urllib3

import flexetas
from flexetas.catalogs.reading.opening import check_bytes
from flexetas.catalogs.reading.read import rows_of_content
from flexetas.catalogs.reading.roles import find_roles
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import InputError

CENTRES = {
    "USGS": "https://earthquake.usgs.gov",
    "EMSC": "https://www.seismicportal.eu",
    "GEOFON": "https://geofon.gfz.de",
    "GEONET": "https://service.geonet.org.nz",
    "INGV": "https://webservices.ingv.it",
    "ISC": "https://www.isc.ac.uk",
    "NCEDC": "https://service.ncedc.org",
    "SCEDC": "https://service.scedc.caltech.edu",
}
ATTEMPTS = 5
FIRST_WAIT = 1.0
LONGEST_WAIT = 120.0
# From the best to the one that every centre must offer. CSV is USGS's own.
_DIALECTS: tuple[dict[str, str], ...] = (
    {"format": "csv", "eventtype": "earthquake"},
    {"format": "text"},
    {"format": "xml"},
)
_TOO_MANY = re.compile(r"exceed|too (many|much|large)", re.IGNORECASE)


class _Refused(InputError):
    """The service understood the request and will not answer it."""


class Service:
    """One centre. It remembers which format and parameters the centre accepts."""

    def __init__(self, name: str, timeout: float) -> None:
        if not 0 < timeout < 1e6:
            raise InputError(f"The timeout is {timeout}. Give it in seconds, such as 120.")
        self.url, self.timeout = query_url(name), timeout
        self.dialect: dict[str, str] = {}
        self._session = requests.Session()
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
        if self.dialect:
            return self._ask(query | self.dialect)
        refusals = []
        for dialect in _DIALECTS:
            try:
                found = self._ask(query | dialect)
            except _Refused as refusal:
                refusals.append(refusal)
                continue
            if not found:
                return found
            if dialect["format"] == "csv" and found[0].format == "delimited table":
                # Other centres' CSV has its own columns and units.
                continue
            self.dialect = dialect
            if "event_type" not in find_roles(list(found[0].table), {}):
                try:
                    found = self._ask(query | dialect | {"eventtype": "earthquake"})
                    self.dialect = dialect | {"eventtype": "earthquake"}
                except _Refused:
                    pass
            return found
        raise refusals[0]

    def _ask(self, query: dict[str, Any], *, probing: bool = False) -> list[Rows] | None:
        status, body = self._get(query)
        if isinstance(body, Rows):
            # Some centres stop at a round number of events without saying so.
            return None if len(body.table) and len(body.table) % 1000 == 0 else [body]
        if status in (200, 204):
            return []
        if status == 413 or (status == 400 and _TOO_MANY.search(body)):
            return None
        if status == 400 and not probing:
            # The wording varies: if one second of the same query passes, its size was at fault.
            second = str(np.datetime64(query["starttime"]) + np.timedelta64(1, "s"))
            if self._ask(query | {"endtime": second}, probing=True) is not None:
                return None
        said = "" if body.startswith("<") else f": {body[:300]!r}"
        raise _Refused(
            f"{self.url} refused the query with status {status}{said}. "
            "Check the service's address (--service) and the selection."
        )

    def _get(self, query: dict[str, Any]) -> tuple[int, Rows | str]:
        """A status with rows or a message, retrying with back-off what may be a passing fault."""
        unreachable = 0
        for attempt in range(ATTEMPTS):
            wait = FIRST_WAIT * 2**attempt
            try:
                reply, content = self._fetch(query)
                if reply.status_code == 200:
                    return 200, _whole_rows(content, reply, query)
                if reply.status_code != 429 and reply.status_code < 500:
                    return reply.status_code, " ".join(
                        content[:2000].decode(errors="replace").split()
                    )
                fault = f"status {reply.status_code}"
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    wait = max(wait, float(asked))
            except (requests.Timeout, urllib3.exceptions.TimeoutError):
                fault, unreachable = (
                    f"no reply within {self.timeout:g} s (--timeout)",
                    unreachable + 1,
                )
            except requests.RequestException:
                fault, unreachable = "no connection", unreachable + 1
            except urllib3.exceptions.HTTPError:
                fault = "a reply that was cut off"
            except InputError as error:
                fault = f"a reply that is not a whole catalog ({error})"
            if attempt + 1 == ATTEMPTS or unreachable == 3:
                break
            time.sleep(min(wait, LONGEST_WAIT))
        raise InputError(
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
    return rows


def query_url(service: str) -> str:
    """The address of the query method, from a centre's name or any part of its address."""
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
