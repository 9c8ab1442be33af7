"""Where real data come from: the folder FLEXETAS_DATA, else a download kept in the user's cache."""

import hashlib
import json
import os
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import Selection
from flexetas.catalogs.times import to_time
from flexetas.errors import InputError

with warnings.catch_warnings():
    # In a notebook without widgets, pooch's import warns about a progress bar that we never show.
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

BOUNDARIES = "PB2002_boundaries.json"
BOUNDARIES_URL = (
    "https://raw.githubusercontent.com/fraxen/tectonicplates/"
    f"339b0c56563c118307b1f4542703047f5f698fae/GeoJSON/{BOUNDARIES}"
)
BOUNDARIES_SHA256 = "42b3e0876a7e40f133e958ba7ab85f8851b5c693a046fbc3b138e7751863d92a"
CATALOG_SERVICE = "USGS"


def cache_folder() -> Path:
    """The folder for downloads: FLEXETAS_CACHE if set, else the system's cache for this user."""
    return Path(os.environ.get("FLEXETAS_CACHE") or pooch.os_cache("flexetas")).expanduser()


def find_catalog(
    file_name: str,
    region: Region,
    start: Any,
    end: Any,
    min_magnitude: float | None,
    service: str | None = None,
) -> Path:
    """The file of this name in FLEXETAS_DATA, else this selection of the service, or of ComCat.

    That is downloaded once; but again each time, until a download is made after `end`.
    """
    if supplied := supplied_file(file_name):
        return supplied
    query = Selection.checked(region, start, end, min_magnitude, None).to_json()
    key = hashlib.sha256(query.encode()).hexdigest()[:12]
    path = cache_folder() / f"{Path(file_name).stem}-{key}.csv"
    if not _holds_all(path, end):
        _prepare_download(file_name)
        from flexetas.catalogs.download.fetch import download_catalog

        try:
            download_catalog(
                path,
                region=region,
                start=start,
                end=end,
                min_magnitude=min_magnitude,
                service=service or CATALOG_SERVICE,
            )
        except InputError as error:
            raise InputError(f"{_missing(file_name)} The download said: {error}") from error
    return path


def _holds_all(download: Path, end: Any) -> bool:
    with suppress(OSError, ValueError, LookupError):
        retrieved = json.loads(Path(f"{download}.query.json").read_bytes())["retrieved"]
        return download.is_file() and bool(to_time(retrieved) >= to_time(end))
    return False


def find_boundaries() -> Path:
    """PB2002's GeoJSON file."""
    return pinned_file(BOUNDARIES, BOUNDARIES_URL, BOUNDARIES_SHA256)


def pinned_file(file_name: str, url: str, sha256: str) -> Path:
    """The file of this name in FLEXETAS_DATA, else a download checked against its SHA-256."""
    if supplied := supplied_file(file_name):
        return supplied
    if not (cache_folder() / file_name).is_file():
        _prepare_download(file_name)
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(
            pooch.retrieve(
                url,
                f"sha256:{sha256}",
                fname=file_name,
                path=cache_folder(),
                downloader=pooch.HTTPDownloader(timeout=(10, 60)),
            )
        )
    except (OSError, ValueError) as error:
        # pooch raises ValueError for a wrong checksum.
        cause = "failed" if isinstance(error, OSError) else "gave a file with another checksum"
        raise InputError(f"{_missing(file_name)} Fetching {url} {cause}.") from error


def supplied_file(file_name: str) -> Path | None:
    folder = os.environ.get("FLEXETAS_DATA")
    if not folder:
        return None
    if not Path(folder).expanduser().is_dir():
        raise InputError(f"FLEXETAS_DATA is {folder}, which is not a folder. Correct or unset it.")
    path = Path(folder).expanduser() / file_name
    return path if path.is_file() else None


def check_online(need: str) -> None:
    """Refuse, with this sentence first, a download that the user did not ask for by name."""
    if os.environ.get("FLEXETAS_OFFLINE") == "1":
        raise InputError(f"{need} FLEXETAS_OFFLINE=1 forbids the attempt.")


def _prepare_download(file_name: str) -> None:
    check_online(_missing(file_name))
    with suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
    if not os.access(cache_folder(), os.W_OK):
        raise InputError(
            f"{file_name} is needed and could not be downloaded, since {cache_folder()} cannot be "
            "written to. Set FLEXETAS_CACHE to a folder that can."
        )


def _missing(file_name: str) -> str:
    return (
        f"{file_name} is needed and could not be downloaded. Connect to the internet, or set "
        "FLEXETAS_DATA to a folder that holds it."
    )
