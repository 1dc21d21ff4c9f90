"""The ways a number is written: signs, thousands marks, currencies, percent and K, M, B."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.data.options import DecimalMark
from engine.data.shapes import Group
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
    values: Floats
    if spelling.digits <= _EXACT_DIGITS and not spelling.exponent:
        mantissa, power = group.integer(0, spelling.digits), unit - decimals
        values = mantissa * 10.0**power if power >= 0 else mantissa / 10.0**-power
    else:
        template = f"{'0' * (spelling.digits - decimals)}.{'0' * decimals}"
        values = _parse(group, template + (spelling.exponent and f"e{spelling.exponent}")) * 10.0**unit
    return -values if spelling.negative else values


def _parse(group: Group, template: str) -> Floats:
    """Puts the digits into a plain template and has Python convert it, to the nearest float."""
    characters = np.frombuffer(template.encode(), dtype=np.uint8)
    text = np.repeat(characters[:, None], len(group.positions), axis=1)
    text[characters == ord("0")] += group.digits
    numerals = np.ascontiguousarray(text.T).view(f"S{len(template)}").ravel().tolist()
    values = np.fromiter(map(float, numerals), np.float64, len(numerals))
    return np.where(np.isinf(values), np.nan, values)
