"""How long a million-row ComCat file takes to read, against pandas with date parsing."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import flexetas as fx
from flexetas.catalogs.doubles import LISTED_TWICE

HEADER = (
    "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
    "horizontalError,depthError,magError,magNst,status,locationSource,magSource"
)


def write_comcat(path, rows):
    """Invented events in ComCat's 22 columns, newest first."""
    rng = np.random.default_rng(0)
    milliseconds = np.sort(rng.integers(0, 1_700_000_000_000, rows))[::-1]
    times = np.datetime_as_string(milliseconds.astype("datetime64[ms]"), timezone="UTC").tolist()
    values = rng.uniform((-40, -77, 0, 2), (-24, -69, 200, 7), (rows, 4)).tolist()
    with path.open("w") as file:
        file.write(HEADER + "\n")
        for number, (when, (y, x, depth, size)) in enumerate(zip(times, values, strict=True)):
            file.write(
                f"{when},{y:.4f},{x:.4f},{depth:.2f},{size:.1f},mb,{number % 90},85,0.52,0.91,us,"
                f'us{number:08x},{when},"{number % 200} km W of Somewhere, Chile",earthquake,'
                "4.1,1.9,0.08,31,reviewed,us,us\n"
            )


def measure(rows=1_000_000) -> float:
    """Time of `read_catalog` over that of `pandas.read_csv`, each the better of two runs."""
    readers = fx.read_catalog, lambda path: pd.read_csv(path, parse_dates=["time"])
    seconds = np.empty((2, 2))
    with tempfile.TemporaryDirectory() as folder:
        write_comcat(path := Path(folder) / "catalog.csv", rows)
        for run, which in np.ndindex(seconds.shape):
            start = time.perf_counter()
            events = readers[which](path)
            seconds[run, which] = time.perf_counter() - start
            # Among so many invented shocks, two can be alike enough by chance to count once.
            merged = 0 if which else events.account.left_out.get(LISTED_TWICE, 0)
            assert len(events) + merged == rows
            del events
    return float(seconds[:, 0].min() / seconds[:, 1].min())


if __name__ == "__main__":
    print(f"{measure():.2f} times pandas.read_csv")
