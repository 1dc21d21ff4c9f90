"""Finding cells by what is typed, without writing out a million of them as text."""

import re
from contextlib import suppress

import numpy as np

from engine.data.dataset import Mask
from engine.data.typed_dates import typed_date
from engine.document.sheet.addresses import addresses
from engine.document.sheet.entries import typed_moment
from engine.document.sheet.layout import Sheet, SheetColumn
from engine.language.translator import Translator
from engine.message import msg
from engine.report import InputError, Ints

_ROW = msg("row")
_NUMBER = re.compile(r"([-+]?)([0-9]{0,18})(?:\.([0-9]{0,15}))?")


def matches(sheet: Sheet, text: str, say: Translator) -> Ints:
    """The cells with that number, date, address, heading or `row 12` of the file, counted along the rows."""
    text, width = text.strip(), len(sheet.columns)
    if found := re.fullmatch(
        rf"(?:{_ROW}|{re.escape(say(_ROW))})\s*([1-9][0-9]{{0,8}})", text, re.IGNORECASE
    ):
        return np.flatnonzero(sheet.file_rows == int(found[1])) * width
    places = [np.flatnonzero(_holding(c, text, say)) * width + j for j, c in enumerate(sheet.columns)]
    if re.search(r"[^\W\d]", text):
        headed = [j for j, c in enumerate(sheet.columns) if text.casefold() in c.title(say).casefold()]
        places.append(np.array(headed, dtype=np.int64))
    for cell in addresses(text.upper(), sheet):
        if cell.text == text.upper() and cell.columns[0] < width:
            places.append(np.arange(len(sheet.positions))[cell.rows_in(sheet)][:1] * width + cell.columns[0])
    return np.unique(np.concatenate(places))


def _holding(column: SheetColumn, text: str, say: Translator) -> Mask:
    found = np.zeros(len(column.values), dtype=bool)
    if column.holds_dates:
        with suppress(InputError):
            if ":" in text:
                return np.asarray(column.values == typed_moment(text, say.formats))
            first, last = (np.datetime64(typed_date(text, say.formats, end)) for end in (False, True))
            found = (column.values >= first) & (column.values < last + 1)
        return found
    # Either mark may be the decimal one, and the last digit may be rounded or cut off.
    for reading in {text.replace(",", ""), text.replace(".", "").replace(",", ".")}:
        if (
            (typed := _NUMBER.fullmatch(reading))
            and any(typed.groups()[1:])
            and _groups_thousands(text, reading)
        ):
            step, size = 10.0 ** -len(typed[3] or ""), abs(float(reading))
            values = -column.values if typed[1] == "-" else column.values
            found |= (values >= max(size - step / 2, 0)) & (values < size + step * (1 - 1e-9))
    return found


def _groups_thousands(text: str, reading: str) -> bool:
    """Whether the marks that were dropped stood between thousands, so that 0.25 does not find 25."""
    whole = re.split(r"[.,](?=[0-9]*$)", text)[0] if "." in reading else text
    return re.fullmatch(r"[-+]?([0-9]*|[1-9][0-9]{0,2}([.,][0-9]{3})+)", whole) is not None
