"""A file's content, unpacked and as UTF-8, however it was saved."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from flexetas.errors import InputError

MAX_BYTES = 1_500_000_000
_PACKINGS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
ZIP = b"PK\x03\x04"
# Among every encoding that there is, a table of numbers has too few letters to choose by.
# It also has more symbols than prose, which the default threshold of 0.2 takes for garble.
_ENCODINGS = "ascii utf_8 utf_16 utf_16_le utf_16_be utf_32 cp1252 cp932 gb18030 cp1251 cp1253"
ENCODING_ADVICE = "give its encoding, as in --encoding cp1254 (in Python, encoding=)"


def file_content(path: Path) -> bytes:
    """The bytes of a file or a pipe."""
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else bounded(stream)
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
        for mark, library in _PACKINGS.items():
            if content.startswith(mark):
                with library.open(io.BytesIO(content)) as stream:
                    content = bounded(stream)
        return _unzipped(content) if content.startswith(ZIP) else content
    except InputError:
        raise
    except Exception:  # Each of the four libraries has its own errors, which mean the same here.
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


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """Text as UTF-8, with no byte-order marks and plain line ends."""
    try:
        if encoding:
            text = content.decode(encoding)
        elif match := from_bytes(content, cp_isolation=_ENCODINGS.split(), threshold=0.5).best():
            text = str(match)
        else:
            raise InputError(
                "It is not a text file or an xlsx workbook. Save it as CSV or xlsx; if it is text, "
                f"{ENCODING_ADVICE}."
            )
    except (LookupError, UnicodeError) as error:
        raise InputError(f"It cannot be decoded ({error}). Check --encoding.") from None
    content = text.replace("\ufeff", "").replace("\xa0", " ").encode()
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS ends a file with Ctrl-Z, and a crash can pad one with zeros.
    return content.rstrip(b"\x1a\x00").replace(b"\x00", b"?")
