"""The ways a date or a time of day is written."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from engine.data.cells import words
from engine.data.cells.grid import NO_DATE
from engine.data.cells.shapes import Group
from engine.data.dataset import DAY, Dates
from engine.data.options import DateOrder
from engine.report import Ints

_CLOCK = re.compile(
    r"""(?:^|(?<=[ t_,])|(?<=0000:))(?P<hour>00?)[:.]00(?P<second>[:.]00(?P<fraction>[.,]0+)?)?
    \ ?(?P<half>[ap](?=\.?m))?(?:\.?m\.?)?\ ?(?:z|uhr|utc|wib|wita|[a-z]{1,3}t)?
    \ ?(?:(?P<sign>[+-])00(?P<zone_minute>:?00)?)?(?:\ \(.*\))?$""",
    re.VERBOSE,
)
_COMPACT_CLOCK = re.compile(r"^(0{8}|0000-00-00)[ t_:-](0{4}|0{6}|0{9})(?=$|[z+.-])")
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "at", "t", "pukul", "jam", "г", *"年月日년월일"}
_QUARTER_WORDS = {"q", *words.QUARTER}
_ROMAN_QUARTERS = {"i": 1, "ii": 4, "iii": 7, "iv": 10}

# In a key, Y is four digits, n one or two, M a month's name, Q a word for quarter, R a Roman numeral and
# m and w the letters in 2020M01 and 2020-W05. A value says what each run of digits means.
_FIXED = {"Ynn": "ymd", "nMY": "dy", "MnY": "dy", "YMn": "yd", "Mnn": "dy", "MY": "y", "YM": "y", "Mn": "y"}
_FIXED |= {"Yn": "ym", "nY": "my", "Ymn": "ym", "YQn": "yq", "QnY": "qy", "nQY": "qy", "QRY": "y", "YQR": "y"}
_FIXED |= {"Ywn": "yw"}
_BY_ORDER: dict[str, dict[DateOrder, str]] = {
    "nnY": {"dmy": "dmy", "mdy": "mdy"},
    "nnn": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
    "nMn": {"dmy": "dy", "mdy": "dy", "ymd": "yd"},
}

_FIRST_YEAR, _LAST_YEAR = 1600, 2299
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
CENTURY_TURN = 50
"""Two-digit years from here up are of the 1900s."""


@dataclass(frozen=True)
class Clock:
    fields: str = ""
    """A letter for each run of digits: H, M, S, f (fraction), z and Z (the zone's hour and minute)."""
    half: str | None = None
    zone_sign: int = 0


@dataclass(frozen=True)
class DateSpelling:
    widths: tuple[int, ...]
    """Of each run of digits, the date's and then the clock's."""
    fixed: str | None
    """The meaning of the date's runs, when it does not depend on the date order."""
    by_order: dict[DateOrder, str]
    month: int
    clock: Clock


@lru_cache(maxsize=4096)
def date_spelling(shape: str) -> DateSpelling | None:
    text = shape.lower().rstrip("*) ") if "(" not in shape else shape.lower()
    text = _COMPACT_CLOCK.sub(_spaced_clock, re.sub(r"^0000:(?=00?$)", "0000-", text))
    found = _CLOCK.search(text)
    # '31.01.20' would pass for a time, but a time needs a date before it.
    attempts = [(text[: found.start()].removesuffix(":"), found)] if found else []
    for day, clock in (*attempts, (text, None)):
        day = re.sub(r"^0{8}(?!0)", "0000-00-00", day) if clock else day
        pattern, month = _pattern(day)
        if pattern == "nnn" and not re.search(r"0([-/.])0+\1", day):
            continue  # '1 2.5' is two numbers.
        if pattern in _FIXED or pattern in _BY_ORDER:
            widths = _widths(day) + _clock_widths(clock)
            return DateSpelling(widths, _FIXED.get(pattern), _BY_ORDER.get(pattern, {}), month, _clock(clock))
    return None


def _spaced_clock(found: re.Match[str]) -> str:
    """The shape of 20180305 220000, with the colons that its time lacks."""
    return f"{found[1]} " + {4: "00:00", 6: "00:00:00", 9: "00:00:00.000"}[len(found[2])]


@lru_cache(maxsize=4096)
def time_spelling(shape: str) -> DateSpelling | None:
    found = _CLOCK.fullmatch(shape.lower())
    return DateSpelling(_clock_widths(found), "", {}, 1, _clock(found)) if found and ":" in shape else None


def month_named(text: str) -> int | None:
    """The month that a label such as 'Agustus' names; for 'Q2' or 'Triwulan II', its first."""
    label = words.plain(text)
    quarter = re.fullmatch(r"([a-z]+?) ?([1-4]|i{1,3}|iv)", label)
    if quarter and quarter[1] in _QUARTER_WORDS:
        return _ROMAN_QUARTERS.get(quarter[2]) or 3 * int(quarter[2]) - 2
    return words.MONTHS.get(label)


def _pattern(text: str) -> tuple[str, int]:
    pattern, month = "", 1
    for token in re.findall(r"0+|[^\W\d_]+|[^-/.,'_ ]", text.replace("jum'at", "")):
        word = words.plain(token)
        if token[0] == "0":
            pattern += {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
        elif word in words.MONTHS:
            pattern, month = pattern + "M", words.MONTHS[word]
        elif word in _ROMAN_QUARTERS:
            pattern, month = pattern + "R", _ROMAN_QUARTERS[word]
        elif word in _QUARTER_WORDS:
            pattern += "Q"
        elif token not in _FILLERS and word not in words.WEEKDAYS:
            pattern += token if token in ("m", "w") else "?"
    return pattern, month


def _widths(text: str) -> tuple[int, ...]:
    return tuple(map(len, re.findall("0+", text)))


def _clock_widths(found: re.Match[str] | None) -> tuple[int, ...]:
    return _widths(re.sub(r"([+-]00)00", r"\1:00", found[0].partition("(")[0])) if found else ()


def _clock(found: re.Match[str] | None) -> Clock:
    if not found:
        return Clock()
    optional = {"second": "S", "fraction": "f", "sign": "z", "zone_minute": "Z"}
    fields = "HM" + "".join(letter for part, letter in optional.items() if found[part])
    return Clock(fields, found["half"], {"+": 1, "-": -1}.get(found["sign"], 0))


def evaluate(group: Group, spelling: DateSpelling, meaning: str) -> Dates:
    """Wall-clock dates and times, NaT where there is no such day."""
    starts = np.cumsum((0, *spelling.widths))
    parts = {letter: group.integer(starts[i], spelling.widths[i]) for i, letter in enumerate(meaning)}
    year = parts["y"]
    if spelling.widths[meaning.index("y")] <= 2:
        year = full_year(year)
    month = 3 * parts["q"] - 2 if "q" in parts else parts.get("m", spelling.month)
    days = calendar(year, month, parts.get("d", 1), parts.get("w"))
    return days + time_of_day(group, spelling).astype("timedelta64[s]") if spelling.clock.fields else days


def full_year(two_digits: Ints) -> Ints:
    return two_digits + np.where(two_digits < CENTURY_TURN, 2000, 1900)


def time_of_day(group: Group, spelling: DateSpelling) -> Ints:
    """In seconds."""
    hour = _clock_part(group, spelling, "H")
    if spelling.clock.half:
        hour = hour % 12 + (12 if spelling.clock.half == "p" else 0)
    return 3600 * hour + 60 * _clock_part(group, spelling, "M") + _clock_part(group, spelling, "S")


def zone_offset(group: Group, spelling: DateSpelling) -> Ints:
    """In seconds east of UTC."""
    minutes = 60 * _clock_part(group, spelling, "z") + _clock_part(group, spelling, "Z")
    return 60 * spelling.clock.zone_sign * minutes


def _clock_part(group: Group, spelling: DateSpelling, letter: str) -> Ints:
    fields = spelling.clock.fields
    if letter not in fields:
        return group.integer(0, 0)
    run = len(spelling.widths) - len(fields) + fields.index(letter)
    return group.integer(sum(spelling.widths[:run]), spelling.widths[run])


def calendar(year: ArrayLike, month: ArrayLike, day: ArrayLike, week: Ints | None = None) -> Dates:
    """NaT where there is no such day. With `week`, the Monday of that ISO week of the year."""
    year, month, day = np.broadcast_arrays(year, month, day)
    real = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(real, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[index] + day - 1
    real &= days < _MONTH_STARTS[index + 1]
    if week is not None:
        days = days + 3 - (days + 6) % 7 + 7 * (week - 1)  # Week 1 holds 4 January, and day 0 was a Thursday.
        real = real & (week >= 1) & (week <= 53)
    return np.where(real, (days * DAY).view("datetime64[s]"), NO_DATE)
