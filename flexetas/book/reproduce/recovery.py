"""Whether `etas` finds the parameters of simulated catalogs, and its intervals cover them."""

from collections.abc import Iterator
from typing import Any

from flexetas.book.recovery import parameter_recovery, recovery_catalog
from flexetas.book.tables import Results, data_hash

SETTINGS: dict[str, Any] = {"catalogs": 100, "days": 3000, "seed": 0}


def run(**running: Any) -> Iterator[Results]:
    """recovery.csv: each parameter's estimates and the coverage of its intervals."""
    first = recovery_catalog(SETTINGS["seed"], SETTINGS["days"])
    data = {"first catalog": data_hash(first)}
    table = parameter_recovery(**SETTINGS, **running)
    yield Results("recovery", table.reset_index(), SETTINGS, data)
