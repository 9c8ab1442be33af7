"""What one header says: a name from `vocabulary.toml`, and the words round it."""

import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files

from flexetas.catalogs.reading.numbers import NARROW


def plain(header: object) -> str:
    """A header in lower case, without accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(header)).lower())


def _listed(text: str) -> list[str]:
    return [plain(word) for word in text.split()]


_TABLE = tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))
ROLES, PATTERNS = _TABLE["roles"], _TABLE["patterns"]
WORDS = {kind: _listed(text) for kind, text in _TABLE["words"].items()}
LABELS = ("id", "magnitude_type", "event_type", "place", "updated")
_NAMES, _HINTS = (
    {
        name: (role, rank)
        for role, entry in ROLES.items()
        for rank, name in enumerate(_listed(entry.get(key, "")))
    }
    for key in ("names", "hints")
)
_SPELT = {role: re.compile(ROLES[role]["pattern"]) for role in ("date", "time", "magnitude")}
_ZONES = {mark: zone for zone, marks in _TABLE["zones"].items() for mark in _listed(marks)}
_BESIDE = {*_ZONES, *WORDS["neutral"], *WORDS["kilometres"], *WORDS["metres"]}
_BESIDE |= {*WORDS["south_or_west"]}
# Short names would turn rms or dmin into something else, and short prefixes elat.
_RUN_TOGETHER = re.compile(
    "({})?({})(in|deg)?({})?".format(
        "|".join(sorted(word for word in _BESIDE if len(word) > 2)),
        "|".join(name for name in _NAMES if len(name) > 2),
        "|".join(sorted(_BESIDE)),
    )
)
STATED_ZONE = re.compile(PATTERNS["stated_zone"])
_BY_PATTERN = 1000


@dataclass(frozen=True)
class Header:
    """A header's role, which is `sure` or only likely; `rank` is its name's place in the table.

    `zone` is None if unmarked, and empty if local to somewhere unknown.
    `is_unrelated` marks a header with no role that tells of an error, a count or the like.
    """

    name: str
    role: str | None = None
    rank: int = 0
    sure: bool = False
    notes: tuple[str, ...] = ()
    zone: str | None = None
    is_unrelated: bool = False

    @property
    def unit(self) -> str:
        """The notes that say something, such as "km" or "w"."""
        return "".join(note for note in self.notes if note not in WORDS["neutral"])

    @property
    def is_scale(self) -> bool:
        """Whether it names one scale of magnitude, such as ML."""
        return (self.role, self.rank) == ("magnitude", _BY_PATTERN)

    def resembles(self, role: str) -> bool:
        """Whether it has a name of this role in it, even a misspelt one."""
        if self.role or self.is_unrelated:
            return self.role == role
        names = [name for name, (owner, _) in _NAMES.items() if owner == role and len(name) > 4]
        return bool(difflib.get_close_matches(self.name, names, 1, 0.8))


def read_header(header: object) -> Header:
    """The meaning of a header such as "Origin Time (UTC)", "lat_orig" or "Depth/km"."""
    return _read(unicodedata.normalize("NFKC", str(header).translate(NARROW)).strip()[:100])


@lru_cache(maxsize=4096)
def _read(text: str) -> Header:
    stated = STATED_ZONE.search(text := re.sub(PATTERNS["no_offset"], "", text))
    zone, text = stated[0] if stated else None, STATED_ZONE.sub("UTC", text)
    is_unrelated = any(word in WORDS["unrelated"] or _is_error(word) for word in _words(text))
    found = Header(plain(text), zone=zone or _first_zone(_words(text)), is_unrelated=is_unrelated)
    for name, beside, remarks in _splits(text):
        fitting = ((role, _BY_PATTERN) for role in _SPELT if _SPELT[role].fullmatch(name))
        role, rank = _NAMES.get(name) or next(fitting, None) or _HINTS.get(name) or (None, 0)
        notes = (*beside, *remarks)
        if role is None or (role in LABELS and beside):
            continue
        if any(map(_is_error, _words(text) if rank == _BY_PATTERN else notes)):
            return Header(plain(text), is_unrelated=True)
        unknown = {word for word in beside if word not in _BESIDE and zone_of(word) is None}
        unknown |= {*beside} & {*WORDS["unrelated"]}
        if role in ("longitude", "latitude", "magnitude"):
            unknown |= {*beside} & {*WORDS["metres"], *WORDS["kilometres"]}
        if role in ("longitude", "latitude") and name.isascii():
            # A wrong encoding makes one sign of °S, and the hemisphere would be lost.
            unknown |= {word for word in remarks if not word.isascii()}
        mark = zone or _first_zone([*notes, "".join(remarks), name])
        # What is said of a time, if it is not how the time is written, may be its zone.
        is_remarked = role in ("time", "date", "hour") and not all(map(_is_known, remarks))
        if mark is None and (is_remarked or (unknown and re.search(PATTERNS["zone_code"], text))):
            mark = ""
        sure = not unknown and name not in _HINTS
        header = Header(name, role, rank, sure, notes, mark)
        if sure:
            return header
        is_related = not unknown or (len(name) > 1 and not unknown & {*WORDS["unrelated"]})
        if is_related and found.role is None:
            found = header
    return found


def _is_error(word: str) -> bool:
    return word.startswith(tuple(WORDS["errors"]))


def _first_zone(words: list[str]) -> str | None:
    return next((zone for zone in map(zone_of, words) if zone is not None), None)


def _is_known(word: str) -> bool:
    return word in _BESIDE or word in _NAMES or bool(re.fullmatch(PATTERNS["time_format"], word))


def _splits(text: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each way to take a name from a header, with the words beside it and those in a remark."""
    yield plain(text), [], []
    if not re.search(r"[^\W\d_]", text):
        return
    cuts = (re.fullmatch(pattern, text) for pattern in (r"(.+?)[(\[](.*)", r"(.+?)[/,](.*)"))
    stems = [*((cut[1], _words(cut[2])) for cut in cuts if cut), (text, [])]
    for stem, remarks in stems:
        words = _words(stem)[:8]
        for size in range(len(words), 0, -1):
            for at in range(len(words) - size + 1):
                yield "".join(words[at : at + size]), words[:at] + words[at + size :], remarks
        if joined := _RUN_TOGETHER.fullmatch(plain(stem)):
            yield joined[2], [word for word in joined.group(1, 3, 4) if word], remarks


def _words(text: str) -> list[str]:
    parts = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text)
    return [word for part in parts if (word := plain(part))]


def zone_of(mark: str) -> str | None:
    """The zone that a word such as JST names: empty if it could be several, None if no zone."""
    word = plain(mark)
    return _ZONES.get(word, "" if re.fullmatch(PATTERNS["other_zones"], word) else None)


def is_unit(cell: str, header: str) -> bool:
    """Whether a cell holds just a unit or a zone that suits a header, as "(km)" suits "Depth"."""
    units = ROLES.get(read_header(header).role, {}).get("units")
    return bool(units and re.fullmatch(units, cell.strip("()[]")))


def recognised(headers: Sequence[object], chosen: Mapping[str, str | int]) -> int:
    """How many of these cells are known column names, or names that the user gave."""
    given = {plain(header) for header in chosen.values() if not str(header).isdigit()} - {"none"}
    count = 0
    for cell in headers:
        found = read_header(cell)
        is_letter = len(found.name) == 1 and found.name.isascii()
        count += plain(cell) in given or (found.sure and not is_letter)
    return count
