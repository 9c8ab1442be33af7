"""One catalog from those of several files."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from flexetas.catalogs.account import Account, leaving_out
from flexetas.catalogs.catalog import Catalog, assembled, events_of
from flexetas.catalogs.events import COLUMNS, Events
from flexetas.catalogs.reading.duplicates import find_duplicates


def joined(catalogs: list[Catalog], accounts: list[tuple[str, Account]]) -> Catalog:
    """Each event once. `accounts` are by file name, and include files that had no earthquake."""
    parts = [events_of(catalog) for catalog in catalogs]
    arrays = {name: np.concatenate([part.arrays[name] for part in parts]) for name in COLUMNS}
    extras = pd.concat([part.extras.take(part.rows) for part in parts], ignore_index=True)
    typed = pd.concat([part.typed.take(part.rows) for part in parts], ignore_index=True)
    repeated = find_duplicates(arrays, dict(extras.items()), np.ones(len(extras), dtype=bool))
    counts, lines = Counter[str](), defaultdict[str, tuple[int | str, ...]](tuple)
    for name, each in accounts:
        counts.update(each.left_out)
        for reason, numbers in each.lines.items():
            lines[reason] += tuple(f"{name}:{number}" for number in numbers)
    formats = ", ".join(dict.fromkeys(each.format for _, each in accounts))
    account = Account(
        read=sum(each.read for _, each in accounts),
        left_out=dict(counts),
        lines=dict(lines),
        format=f"{len(accounts)} files, {formats}",
        _lacks_depths=any(catalog.account._lacks_depths for catalog in catalogs),
    )
    events = Events(arrays, extras, typed, np.arange(len(extras)))
    kept = events.take(np.flatnonzero(~repeated)).in_time_order()
    return assembled(kept, leaving_out(account, "duplicate", repeated.sum()))
