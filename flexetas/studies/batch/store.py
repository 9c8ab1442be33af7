"""Kept results on disk. Reading a pickle runs code, so only this user's own are read."""

import hmac
import pickle
import secrets
from pathlib import Path
from typing import Any

from flexetas.catalogs.sources import cache_folder
from flexetas.errors import InputError, warn
from flexetas.files import atomic_path

_SECRET_OF_THIS_PROCESS = secrets.token_bytes(32)


def users_secret() -> bytes:
    """The key that signs results: made once, and readable by its owner alone."""
    file = cache_folder() / "signing-key"
    try:
        if not file.exists():
            with atomic_path(file) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_bytes(secrets.token_bytes(32))
        return file.read_bytes()
    except (InputError, OSError):
        message = (
            f"Cannot keep the key {file}, so later runs will not reuse these results. "
            "Set FLEXETAS_CACHE to a folder of your own."
        )
        warn(message)
        return _SECRET_OF_THIS_PROCESS


def write_result(result: Any, file: Path, secret: bytes) -> None:
    try:
        content = pickle.dumps(result, protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            f"A result cannot be kept ({error}). Return data, or leave out `cache`."
        ) from error
    with atomic_path(file) as scratch:
        scratch.write_bytes(hmac.digest(secret, file.name.encode() + content, "sha256") + content)


def read_result(file: Path, secret: bytes) -> Any:
    """The kept result, or None if it is missing, damaged or someone else's."""
    try:
        kept = file.read_bytes()
        signature = hmac.digest(secret, file.name.encode() + kept[32:], "sha256")
        return pickle.loads(kept[32:]) if hmac.compare_digest(kept[:32], signature) else None
    except (OSError, ImportError, AttributeError):
        return None
