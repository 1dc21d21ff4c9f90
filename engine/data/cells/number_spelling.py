"""The ways a number is written: signs, thousands marks, currencies, percent and K, M, B."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.data.cells.shapes import Group
from engine.data.options import DecimalMark
from engine.report import Floats

_CURRENCY = (
    r"(?:rp\.?|rm|rs\.?|kr\.?|zł|[a-z]{0,2}\$|[€£¥₹₩₽₺฿₫₱円元]"
    r"|idr|usd|eur|gbp|jpy|aud|cad|chf|cny|hkd|sgd|myr|inr|krw|thb|php|nzd|sek|nok|dkk|brl|zar)"
)
_POWERS = {"k": 3, "rb": 3, "ribu": 3, "m": 6, "mn": 6, "jt": 6, "juta": 6}
_POWERS |= {"b": 9, "bn": 9, "miliar": 9, "t": 12, "triliun": 12}
_NUMBER = re.compile(
    rf"""(?P<before>[-+(\ ]*(?:{_CURRENCY}[-+(\ ]*)?)
    (?P<body>[.,]?0(?:[0.,'\ ]*0)?)(?:[.,]-|\.)?
    (?:e(?P<exponent>[+-]?0{{1,3}})|\ ?(?P<unit>{"|".join(_POWERS)}))?
    (?P<after>\)?\ ?(?:%|{_CURRENCY})?\ ?[-)]?)\ ?\**""",
    re.VERBOSE,
)
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_EXACT_DIGITS = 15
"""Up to here the digits and the power of ten are exact floats, so their quotient is correctly rounded."""
_MOST_DIGITS = 24


@dataclass(frozen=True)
class NumberSpelling:
    decimals: dict[DecimalMark, int]
    """How many digits are decimals, under each decimal mark that makes sense of the shape."""
    digits: int
    negative: bool
    exponent: str
    unit: str
    percent: bool
    both_marks: bool


@lru_cache(maxsize=4096)
def number_spelling(shape: str) -> NumberSpelling | None:
    parts = _NUMBER.fullmatch(shape.lower().translate(_SIGNS))
    if not parts:
        return None
    body, around = parts["body"], parts["before"] + parts["after"]
    if around.count("(") != around.count(")") or around.count("-") + around.count("+") > 1:
        return None
    marks: tuple[DecimalMark, ...] = (".", ",")
    decimals = {mark: count for mark in marks if (count := _decimals(body, mark)) is not None}
    if len(set(decimals.values())) > 1 and not parts["unit"]:
        # Nobody quotes rupiah to three decimals, or percentages in thousands.
        if "rp" in around or "idr" in around:
            decimals = {mark: count for mark, count in decimals.items() if not count}
        elif "%" in around or parts["exponent"]:
            decimals = {mark: count for mark, count in decimals.items() if count}
    if not decimals:
        return None
    return NumberSpelling(
        decimals,
        digits=body.count("0"),
        negative="-" in around or "(" in around,
        exponent=parts["exponent"] or "",
        unit=parts["unit"] or "",
        percent="%" in around,
        both_marks="." in body and "," in body,
    )


def _decimals(body: str, mark: DecimalMark) -> int | None:
    whole, _, fraction = body.partition(mark)
    # Thousands come in threes, or in twos above the first thousand in India.
    grouped = re.fullmatch(r"0*|0{1,3}([.,' ])000(\1(000))*|00?(,00)+,000", whole)
    return len(fraction) if grouped and not fraction.strip("0") else None


def evaluate(group: Group, spelling: NumberSpelling, mark: DecimalMark, indonesian: bool = False) -> Floats:
    """Among Indonesian units such as 'jt', an M is a miliar rather than a million."""
    decimals = spelling.decimals[mark]
    unit = 9 if indonesian and spelling.unit == "m" else _POWERS.get(spelling.unit, 0)
    power = unit - decimals
    if spelling.exponent or spelling.digits > _MOST_DIGITS or power < -22:
        template = f"{'0' * (spelling.digits - decimals)}.{'0' * decimals}"
        values = _parse(group, f"{template}e{spelling.exponent}" if spelling.exponent else template)
        values *= 10.0**unit
    elif spelling.digits > _EXACT_DIGITS and power < 0:
        values = _long_quotient(group, spelling.digits, 10.0**-power)
    else:
        values = _leading(group, spelling.digits)
        (np.multiply if power >= 0 else np.divide)(values, 10.0 ** abs(power), out=values)
    return -values if spelling.negative else values


def _leading(group: Group, digits: int) -> Floats:
    if digits <= 18:
        return group.integer(0, digits).astype(np.float64)
    return _parse(group, "0" * digits)


def _long_quotient(group: Group, digits: int, divisor: float) -> Floats:
    """The nearest float to a mantissa too long for one float, over a power of ten.

    Programs write 17 digits, and Python's own conversion of those would take most of the reading time.
    """
    high, low = _exact_product(_leading(group, digits - 9), 1e9)
    low += group.integer(digits - 9, 9)
    estimate = (high + low) / divisor
    product, error = _exact_product(estimate, divisor)
    return estimate + (((high - product) + low) - error) / divisor


def _exact_product(a: Floats, b: float) -> tuple[Floats, Floats]:
    """The rounded product and its rounding error, by Dekker's splitting into halves."""
    splitter = 2.0**27 + 1
    a_high, b_high = a * splitter, b * splitter
    a_high, b_high = a_high - (a_high - a), b_high - (b_high - b)
    a_low, b_low = a - a_high, b - b_high
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low


def _parse(group: Group, template: str) -> Floats:
    """Puts the digits into a plain template and has Python convert it, to the nearest float."""
    characters = np.frombuffer(template.encode(), dtype=np.uint8)
    text = np.repeat(characters[:, None], len(group.positions), axis=1)
    text[characters == ord("0")] += group.digits
    numerals = np.ascontiguousarray(text.T).view(f"S{len(template)}").ravel().tolist()
    return np.fromiter(map(float, numerals), np.float64, len(numerals))
