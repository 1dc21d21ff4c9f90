"""How much Volsheet reads. Each limit is checked before the memory is spent."""

from engine.message import msg
from engine.report import InputError

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 100_000_000
HEADER_ALLOWANCE = 100
"""Titles and notes do not count against the rows."""


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            msg(
                "The file holds more than {most_bytes:,.0f} MB of data, the most that Volsheet reads. Save "
                "the columns and dates you need as a smaller file.",
                most_bytes=MOST_BYTES / 1e6,
            )
        )


def check_extent(rows: int, columns: int = 1, cells: int | None = None) -> None:
    for count, most, allowance, unit in (
        (rows, MOST_ROWS, HEADER_ALLOWANCE, msg("rows")),
        (columns, MOST_COLUMNS, 0, msg("columns")),
        (rows * columns if cells is None else cells, MOST_CELLS, 0, msg("cells")),
    ):
        if count > most + allowance:
            raise InputError(
                msg(
                    "The table spans more than {most:,} {unit}, the most that Volsheet reads. Save the columns "
                    "and dates you need as a smaller file.",
                    most=most,
                    unit=unit,
                )
            )
