"""A local FDSN event service that behaves as USGS's does, or as a plainer centre's."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

BOUNDS = {"minlatitude", "maxlatitude", "minlongitude", "maxlongitude", "minmagnitude", "maxdepth"}


class Centre(ThreadingHTTPServer):
    """Serves `table`. The next replies are spoilt as `faults` lists, and None spoils nothing."""

    def __init__(self, table):
        super().__init__(("127.0.0.1", 0), Handler)
        self.table = table.assign(id=[f"ev{n}" for n in range(len(table))])
        if "type" not in table:
            self.table["type"] = "earthquake"
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.cap, self.past_cap = 20_000, (400, "matching events exceeds search limit")
        self.formats, self.parameters = {"csv", "text"}, {"eventtype"}
        self.faults, self.queries, self.files = [], [], {}
        self.stopped = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopped.set()
        self.shutdown()
        self.server_close()

    def answer(self, query):
        known = BOUNDS | self.parameters | {"starttime", "endtime", "format"}
        if set(query) - known or query["format"] not in self.formats:
            return 400, "Unknown parameter or value"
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
        found = table[keep].iloc[::-1]
        if len(found) > self.cap:
            if self.past_cap:
                return self.past_cap
            found = found.head(self.cap)
        found = found.assign(
            time=np.datetime_as_string(found["time"], timezone="UTC"), magType="mb"
        )
        if query["format"] == "csv":
            names = ["time", "latitude", "longitude", "depth", "mag", "magType", "id", "type"]
            return 200, found.rename(columns={"magnitude": "mag"})[names].to_csv(index=False)
        if found.empty:
            return 204, ""
        if query["format"] == "xml":
            events = "".join(
                QUAKEML_EVENT.format(e=e, metres=e.depth * 1000) for e in found.itertuples()
            )
            return 200, f"<quakeml><eventParameters>{events}</eventParameters></quakeml>"
        text = found[["id", "time", "latitude", "longitude", "depth", "magnitude"]]
        header = ["#EventID", "Time", "Latitude", "Longitude", "Depth/km", "Magnitude"]
        return 200, text.to_csv(index=False, sep="|", header=header)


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
        status, text = 404, "Not found"
        if address.path in centre.files:
            status, text = 200, centre.files[address.path]
        elif address.path == "/fdsnws/event/1/query":
            status, text = centre.answer(query)
        fault = centre.faults.pop(0) if centre.faults else None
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
