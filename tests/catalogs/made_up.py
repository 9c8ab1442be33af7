"""Small invented catalogs, and their text in ComCat's layout."""
# ruff: noqa: E501

import numpy as np
import pandas as pd

HEADER = "time,latitude,longitude,depth,mag,magType,id,updated,place,type,status"
ROWS = [
    '2011-03-04T05:46:24.120Z,-30.25,-71.5,29.5,6.1,mww,xx1,2012-01-01T00:00:00Z,"Peñón, Sur",earthquake,reviewed',
    '2011-03-25T17:05:00.000Z,-31.125,-72.25,-1.2,4,mb,xx2,2012-01-01T00:00:00Z,"Off shore",earthquake,reviewed',
    '2011-11-02T00:00:59.500Z,-29.5,-70.75,110,-0.3,ml,xx3,2012-01-01T00:00:00Z,"Inland, Norte",earthquake,reviewed',
]
TEXT = "\n".join([HEADER, *ROWS, ""])
EXPECTED = pd.DataFrame(
    {
        "time": np.array(
            ["2011-03-04T05:46:24.12", "2011-03-25T17:05", "2011-11-02T00:00:59.5"],
            "datetime64[us]",
        ),
        "longitude": [-71.5, -72.25, -70.75],
        "latitude": [-30.25, -31.125, -29.5],
        "depth": [29.5, -1.2, 110.0],
        "magnitude": [6.1, 4.0, -0.3],
    }
)


def assert_expected(catalog):
    pd.testing.assert_frame_equal(catalog.table.iloc[:, :5], EXPECTED, check_exact=True)


def random_table(size, seed=0, *, west=10.0, b=1.0):
    """Events in a box of 4° by 4° during 2020, with Gutenberg–Richter magnitudes above 3."""
    rng = np.random.default_rng(seed)
    milliseconds = np.sort(rng.integers(0, 366 * 86_400_000, size))
    return pd.DataFrame(
        {
            "time": np.datetime64("2020-01-01", "us") + milliseconds.astype("timedelta64[ms]"),
            "longitude": np.round((rng.uniform(west, west + 4, size) + 180) % 360 - 180, 4),
            "latitude": np.round(rng.uniform(40, 44, size), 4),
            "depth": np.round(rng.uniform(0, 60, size), 2),
            "magnitude": 3 + rng.exponential(1 / (b * np.log(10)), size),
        }
    )
