"""`flexetas reproduce`: the computations that are too long for a chapter, written as tables."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from flexetas.catalogs.sources import cache_folder
from flexetas.errors import InputError

# Each part is a module here whose `run(scheduler=, cache=, progress=)` yields its Results.
PARTS = (
    "paper",
    "simulation",
    "bands",
    "accuracy",
    "recovery",
    "lookalikes",
    "structure",
    "beyond",
    "ablation",
    "san_jacinto",
    "generic",
    "aftershocks",
)


def reproduce(
    out: str | os.PathLike[str],
    *,
    parts: Sequence[str] | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[Path]:
    """Write the tables of `parts`, by default all, into the folder `out`, and return their paths.

    Finished jobs are kept in the user's cache, so an interrupted run resumes.
    """
    for part in parts or ():
        if part not in PARTS:
            raise InputError(f"There is no part {part!r}. Choose from {', '.join(PARTS)}.")
    running = {"scheduler": scheduler, "cache": cache_folder() / "reproduce", "progress": progress}
    written = []
    for part in dict.fromkeys(parts or PARTS):
        if progress:
            print(f"Part {part}", file=sys.stderr)
        for results in import_module(f"{__name__}.{part}").run(**running):
            written.append(results.save(out, part))
    return written
