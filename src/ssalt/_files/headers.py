"""What a header says of its column: a role, a unit, and qualifiers. The column's values have their say in `roles`."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ssalt._base import checks as check
from ssalt._base.errors import InputError
from ssalt._files import measures, vocabulary
from ssalt._files.languages import in_english
from ssalt._files.vocabulary import COUNT_ROLES, FACTOR, LOOSE, PLAIN, ROLES, RUNNING, WEAK

Named: TypeAlias = dict[str, list[str]]  # role -> the headers that the user gave for it


class Heading(NamedTuple):
    words: str
    role: str | None = None
    rank: int = LOOSE
    unit: str | None = None
    quantity: str | None = None  # of a stress

    def says(self, pattern: str) -> bool:
        return re.search(rf"\b(?:{pattern})\b", self.words) is not None

    @property
    def is_running(self) -> bool:
        return RUNNING.search(self.words.replace("still running", "")) is not None

    @property
    def is_total(self) -> bool:
        """Over time, or over causes: the words do not say."""
        return self.says(r"total|tot|sum|σ|overall|aggregated?|since (?:the )?start")

    @property
    def is_per_step(self) -> bool:
        is_moment = self.says("(?:start|end) of")
        return vocabulary.PER_STEP.search(self.words) is not None and not self.is_running and not is_moment

    @property
    def is_transformed(self) -> bool:
        return self.says(r"ln|log ?(?:10|2|e)?|sqrt")

    @property
    def is_serial(self) -> bool:
        return vocabulary.SERIAL.fullmatch(self.words) is not None

    @property
    def is_step(self) -> bool:
        return vocabulary.STEP.fullmatch(self.words) is not None

    @property
    def may_group(self) -> bool:
        return vocabulary.GROUPING.search(self.words) is not None


def words(header: object) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z]$)", " ", unicodedata.normalize("NFKC", str(header)))
    return " ".join(map(in_english, re.findall(r"[^\W_]+", text.casefold())))


def _bare(header: object) -> str:
    """The header's words, without anything in brackets."""
    return words(re.sub(r"[(\[][^()\[\]]*[)\]]", " ", str(header)))


def _unit(header: str) -> str | None:
    """In brackets, or the last word, or a word that can be nothing else."""
    spelled = words(header).split()
    glued = re.findall(r"^(?:Temp\w*?|T)([CFK])$", header)
    bracketed = [part for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", header) for part in re.split("[,;]", text)]
    last = spelled[-1:] if len(spelled) > 1 or len(header) > 1 else []
    candidates = (*bracketed, *glued, *last, *(word for word in spelled if len(word) > 3))
    return next(filter(None, map(measures.symbol, candidates)), None)


def _role(header: str, unit: str | None) -> tuple[str | None, int]:
    bare = _bare(header)
    plain = " ".join(RUNNING.sub(" ", bare).split())
    for name in (
        bare,
        plain,
        re.sub(rf"(?: in)? (?:{vocabulary.UNIT})$", "", bare),
        re.sub(f"^{vocabulary.COUNT_OF}| units$", "", plain),
    ):
        if found := vocabulary.WHOLE.get(name):
            # A frequency in Hz, a T in °C.
            is_physical = measures.quantity(unit) not in (None, "time") and (found[0] == "count" or name == "t")
            is_physical |= found[0] == "group" and unit in ("°C", "°F", "K")  # Oven (°C)
            if name == "weight" and re.search(r"\b(?:[km]?g|lbs?|oz)$", words(header)):
                return None, LOOSE
            if found[0] == "status" and re.match(vocabulary.COUNT_OF, bare):
                return "failures", WEAK  # R's n.event
            return ("stress", WEAK) if is_physical else found
    if re.fullmatch("(?:samples|units|devices|parts) (?:number|count)", plain):
        return "at_risk", WEAK
    if (found := vocabulary.WHOLE.get(" ".join(vocabulary.FILLER.sub(" ", plain).split()))) and found[0] in COUNT_ROLES:
        return found[0], WEAK
    if FACTOR.fullmatch(header):
        return "factor", PLAIN
    if re.fullmatch(r"stress ?\d+|stress (?!step|time|change|duration|hours|hrs|cycles).+", bare):
        return "stress", PLAIN
    if len(bare.split()) <= 6:
        for role, pattern in vocabulary.PARTS:
            if re.search(rf"\b(?:{pattern})\b", bare):
                return role, LOOSE
        if unit is not None:
            return "time" if measures.quantity(unit) == "time" else "stress", LOOSE
    return None, LOOSE


def quantity_of(header: str, unit: str | None) -> str | None:
    spelled = words(header)
    named = (name for name, pattern in vocabulary.QUANTITIES.items() if re.search(rf"\b(?:{pattern})\b", spelled))
    return measures.quantity(unit) or next(named, None)


@lru_cache(maxsize=4096)
def heading(header: object) -> Heading:
    if not isinstance(header, str) or len(header) > 200:
        return Heading("" if header is None else words(header)[:200])
    if re.match(r"[-+]?[\d.,]+\W*\w{0,6}$", header):  # a value, such as 168 h
        return Heading(words(header))
    unit = _unit(header)
    role, rank = _role(header, unit)
    found = Heading(words(header), role, rank, unit)
    if role not in ("stress", "time") and re.search(
        r"%|percent|\bpct\b|fraction|proportion|\brate\b|ppm", header.casefold()
    ):
        return Heading(found.words)
    is_timed = measures.quantity(unit) == "time" and not re.search(r"\d", header)
    is_moment = role in ("removed", "survivors") and found.says("at|after|until|to")
    if is_timed and (
        role == "failures" or is_moment or (role == "stress" and (unit == "cycles" or found.words.startswith("stress")))
    ):
        return found._replace(role="time", rank=LOOSE)  # Failed at (h), Load cycles
    if role == "failures" and found.is_running:
        return found._replace(role="cumulative", unit=None)
    if role == "failures" and found.is_total:
        return found._replace(rank=LOOSE, unit=None)
    if role in ("time", "start", "end"):
        return found._replace(unit=unit if measures.quantity(unit) == "time" else None)
    unit = unit if role in ("stress", None) else None
    return found._replace(unit=unit, quantity=quantity_of(header, unit))


class Level(NamedTuple):
    """What a header such as "Failures 110C" holds."""

    value: str
    unit: str
    rest: str


def level_in(header: object) -> Level | None:
    """The level of stress that heads a column: a number with a unit, or one of several digits that ends a word."""
    found = vocabulary.LEVEL.fullmatch(header) if isinstance(header, str) and len(header) < 60 else None
    if found is None:
        return None
    before, value, unit, after = found.groups("")
    symbol = measures.symbol(unit)
    if measures.quantity(symbol) in (None, "time") and (unit or after or not before.isalpha() or len(value) < 2):
        return None
    return Level(value, symbol or "", re.sub(r"^at\b ?| ?\bat$", "", words(f"{before} {after}")))


def checked_names(columns: Mapping[str, str | Sequence[str]] | None) -> Named:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(f"columns must map roles to headers, as in {{'time': 'Hours'}}; got {check.shown(columns)}")
    return {check.choice("each key of columns", role, ROLES): as_list(headers) for role, headers in columns.items()}


def as_list(headers: object) -> list[str]:
    if headers is None:
        return []
    several = hasattr(headers, "__iter__") and not isinstance(headers, str)
    return [f"{item:g}" if isinstance(item, float) else str(item) for item in (headers if several else [headers])]  # type: ignore[attr-defined]


def factor_name(header: str) -> str:
    """The name in `factor (name)`, or else the whole header."""
    marked = FACTOR.fullmatch(header)
    return marked[1] if marked else header


def matching(header: Sequence[object], name: str) -> list[int]:
    """The columns that the user means by `name`: those spelled so, or failing that, nearly so."""
    texts = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header]
    for key in (str, words, _bare, lambda text: words(factor_name(str(text)))):
        if found := [k for k, text in enumerate(texts) if text is not None and key(text) == key(name) != ""]:
            return found
    return []
