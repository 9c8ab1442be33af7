"""A local FDSN event service that behaves as USGS's does, and others with their own habits."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

BOUNDS = {"minlatitude", "maxlatitude", "minlongitude", "maxlongitude", "minmagnitude", "maxdepth"}


class Centre(ThreadingHTTPServer):
    """Serves `table`. The next replies are spoilt as `faults` lists, and None spoils nothing."""

    formats, cap, past_cap = ("csv", "text"), 20_000, (400, "matching events exceeds search limit")

    def __init__(self, table):
        super().__init__(("127.0.0.1", 0), Handler)
        self.table = table.assign(id=[f"ev{n}" for n in range(len(table))])
        if "type" not in table:
            self.table["type"] = "earthquake"
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.parameters = {"eventtype"}
        self.faults, self.queries, self.files = [], [], {}
        self.aliases, self.failing, self.logins = {}, {}, set()
        self.stopped = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopped.set()
        self.shutdown()
        self.server_close()

    def answer(self, query):
        if "eventid" in query:
            return self.event(query["eventid"], query["format"])
        if query["format"] in self.failing:
            return self.failing[query["format"]]
        known = BOUNDS | self.parameters | {"starttime", "endtime", "format"}
        if set(query) - known or query["format"] not in self.formats:
            return 400, "Unknown parameter or value"
        found = self.table[self.matching(query)].iloc[::-1]
        if len(found) > self.cap:
            if self.past_cap:
                return self.past_cap
            found = found.head(self.cap)
        return self.written(_spelt(found), query["format"])

    def event(self, name, format):
        """`aliases` holds other networks' ids, and a status for those that have no event."""
        name = self.aliases.get(name, name)
        if format not in self.formats or isinstance(name, int):
            return name if format in self.formats else 400, ""
        return self.written(_spelt(self.table[self.table["id"] == name]), format)

    def matching(self, query):
        table = self.table
        keep = table["time"].between(
            np.datetime64(query["starttime"]), np.datetime64(query["endtime"])
        )
        for name in BOUNDS & set(query):
            keep &= (np.greater_equal if name[:3] == "min" else np.less_equal)(
                table[name[3:]], float(query[name])
            )
        if "eventtype" in query:
            keep &= table["type"] == query["eventtype"]
        return keep

    def written(self, found, format):
        if format == "csv":
            names = ["time", "latitude", "longitude", "depth", "mag", "magType", "id", "type"]
            return 200, found.rename(columns={"magnitude": "mag"})[names].to_csv(index=False)
        if found.empty:
            return 204, ""
        if format == "xml":
            events = "".join(
                QUAKEML_EVENT.format(e=e, metres=e.depth * 1000) for e in found.itertuples()
            )
            return 200, f"<quakeml><eventParameters>{events}</eventParameters></quakeml>"
        return 200, self.text(found)

    def text(self, found):
        text = found[["id", "time", "latitude", "longitude", "depth", "magnitude"]]
        header = ["#EventID", "Time", "Latitude", "Longitude", "Depth/km", "Magnitude"]
        return text.to_csv(index=False, sep="|", header=header)


def _spelt(found):
    return found.assign(time=np.datetime_as_string(found["time"], timezone="UTC"), magType="mb")


class SeisComP(Centre):
    """Its CSV is a table of its own with no header, and many of its events have no type."""

    formats = ("csv", "text", "xml")
    has_type_column = True

    def written(self, found, format):
        if found.empty:
            return 204, ""
        if format == "csv":
            columns = ["id", "time", "latitude", "longitude", "depth", "magnitude"]
            return 200, found[columns].to_csv(index=False, header=False, sep=";")
        return super().written(found, format)

    def text(self, found):
        lines = super().text(found).splitlines()
        if self.has_type_column:
            lines = map("|".join, zip(lines, ["EventType", *found["type"]], strict=True))
        return "\n".join(lines) + "\n"


class GeoNet(SeisComP):
    """It filters strictly, on more decimals than it prints, with longitudes from 0 to 360."""

    formats, cap, past_cap = ("text", "xml"), 10_000, (413, "result to large")

    def matching(self, query):
        keep = super().matching({k: v for k, v in query.items() if "time" in k or "lat" in k})
        table = self.table
        keep &= table["magnitude"] > float(query.get("minmagnitude", -99))
        keep &= table["depth"] < float(query.get("maxdepth", 9999))
        for name, passes in (("minlongitude", np.greater_equal), ("maxlongitude", np.less_equal)):
            if name in query:
                keep &= passes(table["longitude"] % 360, float(query[name]) % 360)
        return keep

    def text(self, found):
        return super().text(self.printed(found))

    @staticmethod
    def printed(table):
        return table.round({"magnitude": 1, "depth": 1, "longitude": 3, "latitude": 3})


class Scedc(Centre):
    """It pads its cells, misspells a header, writes dates with slashes and types as codes."""

    formats = ("text", "xml")

    def text(self, found):
        lines = ["#EventID  | Time | Latitude | Longtitude   | Depth/km | ET | GT | Magnitude"]
        for e in found.itertuples():
            time = e.time.replace("-", "/").replace("T", " ").removesuffix("Z")
            code = "eq" if e.type == "earthquake" else "qb"
            cells = e.id, time, e.latitude, e.longitude, e.depth, code, "l", e.magnitude
            lines.append(" | ".join(map(str, cells)))
        return "\n".join([*lines, "", f"# of events : {len(found)}"])


QUAKEML_EVENT = (
    '<event publicID="{e.id}"><type>{e.type}</type><origin><time><value>{e.time}</value></time>'
    "<longitude><value>{e.longitude}</value></longitude><depth><value>{metres}</value></depth>"
    "<latitude><value>{e.latitude}</value></latitude></origin>"
    "<magnitude><mag><value>{e.magnitude}</value></mag></magnitude></event>"
)


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        centre, address = self.server, urlsplit(self.path)
        centre.queries.append(query := dict(parse_qsl(address.query)))
        centre.logins.add(self.headers.get("Authorization"))
        status, text = 404, "Not found"
        if address.path in centre.files:
            status, text = 200, centre.files[address.path]
        elif address.path == "/fdsnws/event/1/query":
            status, text = centre.answer(query)
        fault = centre.faults.pop(0) if centre.faults else None
        if status == "silence":
            fault = status
        if isinstance(fault, int):
            status, text = fault, "Try later"
        elif fault == "html":
            status, text = 200, "<html><body>Maintenance</body></html>"
        elif fault == "silence":
            centre.stopped.wait(30)
            return
        body = text.encode()
        self.send_response(status)
        if fault != "cut without length":
            self.send_header("Content-Length", str(len(body)))
        if fault == 429:
            self.send_header("Retry-After", "7")
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            if fault == "trickle":
                while not centre.stopped.wait(0.02):
                    self.wfile.write(b" ")
            elif fault == "cut":
                self.wfile.write(body[: body.rindex(b"\n", 0, -1) + 1])
            else:
                self.wfile.write(body[:-3] if fault == "cut without length" else body)
