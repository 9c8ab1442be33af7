"""A file's content, unpacked and as UTF-8, however it was saved."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from flexetas.errors import InputError

MAX_BYTES = 1_500_000_000
_PACKINGS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp932", "gb18030", "big5", "cp949", "cp1251", "cp1253"]


def file_content(path: Path) -> bytes:
    """The bytes of a file or a pipe."""
    try:
        if path.is_dir():
            raise InputError("It is a folder. Give the catalog file inside it.")
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else bounded(stream)
    except FileNotFoundError:
        raise InputError(
            "There is no such file. Check the path, or fetch a catalog with `flexetas download`."
        ) from None
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the path and its permissions.") from None


def bounded(stream: Any) -> bytes:
    """All of a stream, unless it passes the limit on size."""
    content = io.BytesIO()
    while block := stream.read(1 << 24):
        content.write(block.encode() if isinstance(block, str) else block)
        check_bytes(content.tell())
    return content.getvalue()


def check_bytes(size: int) -> None:
    """Refuse content past the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"It holds more than {MAX_BYTES / 1e9:g} GB, which is the limit. Export it as CSV with "
            "fewer columns, or take a shorter period or a higher minimum magnitude."
        )


def unpacked(content: bytes) -> bytes:
    """What a gzip, bzip2, xz or one-file zip holds. Workbooks and the rest come back unchanged."""
    try:
        for mark, opener in _PACKINGS.items():
            if content.startswith(mark):
                with opener(io.BytesIO(content)) as stream:
                    content = bounded(stream)
        return _unzipped(content) if content.startswith(b"PK\x03\x04") else content
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        RuntimeError,
        ValueError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ):
        raise InputError("It is compressed, and cut off or damaged. Fetch it again.") from None


def _unzipped(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__)", name)]
        if "[Content_Types].xml" in names:
            return content
        if len(names) != 1:
            raise InputError(
                f"It is an archive of {len(names)} files. Unpack it and give one of them; "
                "if it is a spreadsheet, save it as xlsx or CSV."
            )
        return archive.read(names[0])


def as_utf8(content: bytes) -> bytes:
    """Text in any common encoding as UTF-8, with no byte-order marks and plain line ends."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is not None:
        content = content.decode(encoding, errors="replace").encode()
    if len(re.findall(rb"[\x00-\x08]", content[:2000].rstrip(b"\x00"))) > 5:
        raise InputError(
            "It is not a text file or an xlsx workbook. Save the catalog as CSV, xlsx or QuakeML."
        )
    if not content.isascii():
        content = _decoded(content).replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and a crash can pad one with zeros.
    return content.rstrip(b"\x1a\x00").replace(b"\x00", b"?")


def _decoded(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        sample = content[max(0, content.rfind(b"\n", 0, error.start)) :][:100_000]
    if content.startswith(codecs.BOM_UTF8):
        return content.decode(errors="replace")
    # Western accents stand alone; other scripts come in runs. Numbers are the same in all.
    encoding = "cp1252"
    if re.search(rb"[\x80-\xff]{3}", sample):
        cells = [cell for cell in re.split(rb'[,;\t\n"]', sample)[:-1] if not cell.isascii()]
        guess = from_bytes(b" ".join(cells), cp_isolation=["utf_8", *_OTHER_SCRIPTS]).best()
        encoding = guess.encoding if guess else encoding
    return content.decode(encoding, errors="replace")
