"""From a file or table to a catalog."""

from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog


def read_catalog(source: Any) -> Catalog:
    """Read a ComCat or plain CSV file."""
    table = source if isinstance(source, pd.DataFrame) else pd.read_csv(source)
    table = table.rename(columns={"mag": "magnitude", "magType": "magnitude_type"})
    if "type" in table:
        table = table[table["type"] == "earthquake"]
    return Catalog(table.dropna(subset=["time", "longitude", "latitude", "magnitude"]))
