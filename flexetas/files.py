"""Writing a file so that an interrupt or a full disk leaves its earlier version whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flexetas.errors import InputError


@contextmanager
def atomic_path(destination: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that replaces `destination` once the block has succeeded."""
    target = Path(destination).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {destination}: it is not a file. Give a file name.")
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}{''.join(target.suffixes[-2:])}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {destination}: {error.strerror or error}. "
            "Check the folder's permissions and free space; an earlier file is untouched."
        ) from error
