"""What the engine hands to whoever shows it: tables, charts, notes, refusals and progress, as plain data."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from engine.message import figure, joined, msg

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Cell: TypeAlias = str | float | int | None
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")
"""For the curves of a chart, in turn: the Okabe-Ito set, which colour-blind readers can tell apart."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy, in the user's terms."""


class Cancelled(Exception):
    """The work was stopped before it had anything worth keeping."""


@dataclass(frozen=True)
class Note:
    """One plain finding. A `remedy` names an action that the window offers as a button."""

    text: str
    level: Literal["info", "warning", "problem"] = "info"
    remedy: str | None = None


@dataclass(frozen=True)
class Table:
    title: str
    headers: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]
    role: Literal["result", "detail", "settings"] = "result"
    """For a view that shows only some of a report's tables. A title is for people, and may be reworded."""


@dataclass(frozen=True, eq=False)
class Trace:
    """One curve of a chart. A band fills from `y` to `upper`; a shade covers the x where `y` is true.

    An outline joins its points in any order, and lifts the pen at NaN.
    """

    name: str
    x: NDArray[Any]
    y: Floats
    style: Literal["line", "faint", "bars", "band", "shade", "points", "outline"] = "line"
    upper: Floats | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    x_title: str
    y_title: str
    traces: tuple[Trace, ...]
    subject: str = ""
    """Charts that have one, such as a parameter's name, are shown one subject at a time."""
    ticks: tuple[str, ...] = ()
    """Names for x = 1, 2, ..., in place of numbers."""
    panel_of: str = ""
    """Charts that have the same are shown small, side by side, under that title."""


@dataclass(frozen=True, eq=False)
class Report:
    """An answer: sentences first, then tables and charts. `fields` is the same answer for programs."""

    title: str
    notes: tuple[Note, ...] = ()
    tables: tuple[Table, ...] = ()
    charts: tuple[Chart, ...] = ()
    fields: Mapping[str, Any] = field(default_factory=dict)
    appendices: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    """Tables too long to read, by title and column. The export shows them, and `--rows` an analysis's first."""


@dataclass(frozen=True, eq=False)
class Step:
    """How far long work has come. `partial` is whatever it has to show so far."""

    stage: str
    fraction: float | None = None
    partial: Any = None


Progress: TypeAlias = Callable[[Step], bool | None]
"""Called between short pieces of work. Returning True asks the work to stop."""


def quiet(step: Step) -> bool:
    """The progress callback of a caller who neither watches nor stops."""
    return False


def listing(items: Iterable[object], count: int | None = None, most: int = 8) -> str:
    """'a, b and c', cut short after `most` items. Give `count` when `items` is too long to walk."""
    remaining = iter(items)
    shown = list(islice(remaining, most))
    more = sum(1 for _ in remaining) if count is None else count - len(shown)
    if more > 0:
        shown.append(msg("{count:,} more", count=more))
    if len(shown) < 2:
        return joined("", shown)
    return msg("{others} and {last}", others=joined(", ", shown[:-1]), last=shown[-1])


def suggestion(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' when a known name is close to a mistyped one, else nothing."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name.lower(), by_lower, n=1)
    return msg(" Did you mean '{name}'?", name=by_lower[close[0]]) if close else ""


def shown(cell: Cell, header: str = "") -> str:
    """A table cell as people read it: about five figures, and never fewer than two decimals of a large one."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, int):
        return figure(cell, ",")
    if header == "p":
        return "<" + figure(1e-4, ".4f") if cell < 1e-4 else figure(cell, ".4f")
    if header == "t" or 1000 <= abs(cell) < 1e12:
        return figure(cell, ",.2f")
    # A persistence of 0.999999 must not read as 1.
    return figure(cell, ".9g") if 0 < 1 - abs(cell) < 1e-4 else figure(cell, "#.5g") if cell else "0"


def number_format(cell: Cell, header: str) -> str:
    """The same for a cell in Excel."""
    if not isinstance(cell, float):
        return "#,##0" if isinstance(cell, int) else "General"
    if header in ("t", "p") or abs(cell) >= 1000:
        return "0.0000" if header == "p" else "#,##0.00"
    return "0.000E+00" if 0 < abs(cell) < 1e-3 else "0.000000" if 0 < 1 - abs(cell) < 1e-4 else "0.0000"


def p_text(p: float) -> str:
    """A p-value inside a sentence."""
    return "p < " + figure(0.001) if p < 0.001 else "p = " + figure(p, ".3f")


def duration(seconds: float) -> str:
    """As roughly as an estimate of time deserves."""
    if seconds < 90:
        return msg("{count} seconds", count=max(5 * math.ceil(seconds / 5), 5))
    return (
        msg("{count:.0f} minutes", count=seconds / 60)
        if seconds < 5400
        else msg("{count:.1f} hours", count=seconds / 3600)
    )
