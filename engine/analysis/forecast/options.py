"""The settings of a forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from engine.analysis.options import level_option
from engine.data.dataset import Dataset
from engine.data.numbers import parse_number
from engine.data.selection import Selection
from engine.message import msg
from engine.options import Options, option
from engine.report import InputError


def _coming_values(texts: Iterable[str], dataset: Dataset, chosen: Selection) -> dict[str, tuple[float, ...]]:
    found = {}
    for column, _, values in (text.rpartition("=") for text in texts):
        if (name := dataset.column(column.strip()).name) not in (*chosen.x, *chosen.mean_x):
            raise InputError(
                msg(
                    "--future names '{name}', which is no regressor of the model. Give it with --x or --mean-x.",
                    name=name,
                )
            )
        found[name] = tuple(map(parse_number, values.replace(";", " ").split()))
    return found


@dataclass(frozen=True)
class ForecastOptions(Options):
    horizon: int = option(
        msg("Rows ahead"), msg("How many rows ahead."), default=10, low=1, high=1000, metavar="ROWS"
    )
    level: float = level_option()
    position: float | None = option(
        msg("Position"),
        msg("The value of what you hold, without thousands marks. VaR and ES are then also in money."),
        default=None,
        unset=msg("optional"),
        above=0,
        money=True,
        metavar="AMOUNT",
    )
    unit: Literal["percent", "decimal"] | None = option(
        msg("Unit of the returns"),
        msg("It cannot be told from the size of the returns, and amounts of money hang on it."),
        default=None,
        choices={"percent": msg("Percent (1.5)"), "decimal": msg("Decimals (0.015)")},
        placeholder=msg("Returns are in…"),
        labelled=False,
        shown_if=lambda selection: selection.kind == "return",
    )
    future: Mapping[str, tuple[float, ...]] = option(
        msg("Coming values of"),
        msg(
            "A regressor's coming values, with spaces between. The last one given, or else the last one known, is held."
        ),
        default={},
        read=_coming_values,
        metavar="COLUMN=VALUES",
        shown_if=lambda selection: bool(selection.x or selection.mean_x),
    )
    holdout: int | None = option(
        msg("Rows held out"),
        msg("Fit again without so many last rows, and score the forecasts of the price on them."),
        default=None,
        unset=msg("none"),
        low=1,
        high=1000,
        metavar="ROWS",
    )
