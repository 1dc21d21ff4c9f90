"""Which character parts the columns of a text file."""

import csv
import re
from collections import Counter

from engine.data.cells.contents import Content, text_content
from engine.data.options import SEPARATORS
from engine.message import msg
from engine.report import InputError

_SAMPLE_BYTES = 200_000
_SAMPLE_LINES = 300


def named_separator(option: str) -> str:
    by_name = {name: character for character, name in SEPARATORS.items()} | {"\\t": "\t", "pipe": "|"}
    separator = by_name.get(option.lower(), option)
    if len(separator) > 1 or not separator.isascii() or separator in ('"', "\n", "\r", "\0"):
        raise InputError(
            msg("--separator takes one character, or comma, semicolon or tab, not '{option}'.", option=option)
        )
    return separator


def detect_separator(text: bytes) -> str:
    """Empty for a file of one column."""
    lines = [line for line in text[:_SAMPLE_BYTES].decode(errors="replace").split("\n") if line.strip()]
    lines = lines[:_SAMPLE_LINES]
    body = [line for line in lines if re.search(r"\d", line)]
    # These never occur inside a number or a date, as commas and spaces do.
    for separator in "\t;|":
        split = [split_line(line.strip(), separator) for line in body if separator in line]
        if sum(len(fields) > 1 and any(map(_is_value, fields)) for fields in split) > 0.3 * len(body):
            return separator
    if _header_has_commas(lines):
        return ","
    if body and all(re.fullmatch(r"\s*\d{8} \d+\s*", line) for line in body[-20:]):
        return " "  # With nothing beside it, 20180305 1425 is a date and a price, not a date and a time.
    scores = {separator: _share_understood(body, separator) for separator in ("", ",", " ")}
    if scores[","] >= 0.9 and _first_field_counts(body):
        return ","
    # Pieces of a number or date are numbers too, so splitting must do clearly better than leaving whole.
    best = max(scores.values())
    return next(separator for separator, score in scores.items() if score >= 0.8 * best)


def split_line(line: str, separator: str) -> list[str]:
    if not separator:
        return [line]
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def _is_value(field: str) -> bool:
    return text_content(field) >= Content.NUMBER


def _share_understood(lines: list[str], separator: str) -> float:
    """The share of lines that yield a value, counting only those with the usual number of fields."""
    split = [split_line(line, separator) for line in lines]
    if not split:
        return 0.0
    usual = Counter(map(len, split)).most_common(1)[0][0]
    good = [fields for fields in split if any(map(_is_value, fields))]
    # '2020-01-02 1,5' parts at the comma into rubbish and a 5: a value must not be glued to other digits.
    clean = [f for f in good if not any(re.search(r"\d\s+-?\d+$", x) and not _is_value(x) for x in f)]
    return sum(1.0 if len(fields) == usual else 0.9 for fields in clean) / len(split)


def _header_has_commas(lines: list[str]) -> bool:
    """'a,b' over '1,25' is two columns, while 'a' over '1,25' is one with a decimal comma."""
    for above, line in zip(lines, lines[1:], strict=False):
        names, fields = split_line(above, ","), split_line(line, ",")
        if any(map(_is_value, names)):
            return False
        if any(map(_is_value, fields)):
            prose = ", " in above and ", " not in line
            return len(names) > 1 and len(fields) > 1 and not prose
    return False


def _first_field_counts(lines: list[str]) -> bool:
    """Whether the text before the comma rises or falls on every line, as a counter, year or serial does."""
    heads = [line.partition(",")[0] for line in lines]
    if len(heads) < 5 or not all(re.fullmatch("[0-9]{1,19}", head) for head in heads):
        return False
    steps = {int(after) - int(before) for before, after in zip(heads, heads[1:], strict=False)}
    long_enough = len(heads) >= 20 or steps <= {1, -1} or len(heads[0]) >= 5
    return long_enough and (min(steps) > 0 or max(steps) < 0)
