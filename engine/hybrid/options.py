"""The settings of the hybrid forecasts, and a net as a document keeps it."""

from dataclasses import dataclass, field
from typing import Literal

from engine.message import msg
from engine.model.spec import Model
from engine.report import InputError

CELLS = {"lstm": "LSTM", "gru": "GRU", "bilstm": msg("Bidirectional LSTM")}
MOST_UNITS, MOST_EPOCHS, LONGEST_WINDOW, MOST_GLAR_LAGS = 512, 10_000, 250, 24


def _check_window(window: int) -> None:
    if not 1 <= window <= LONGEST_WINDOW:
        raise InputError(
            msg(
                "The net can look back 1 to {longest_window} rows, not {window}.",
                longest_window=LONGEST_WINDOW,
                window=window,
            )
        )


@dataclass(frozen=True)
class Search:
    """Every size is trained at every learning rate. The epoch that is best on the validation rows is kept."""

    units: tuple[int, ...] = (32,)
    rates: tuple[float, ...] = (0.003,)
    epochs: int = 100
    patience: int | None = 20
    """A run ends after this many epochs with no gain. None runs them all."""
    batch: int = 64

    def __post_init__(self) -> None:
        if not (self.units and all(1 <= units <= MOST_UNITS for units in self.units)):
            raise InputError(
                msg(
                    "A net needs 1 to {most_units} units. Give one size or more in that range.",
                    most_units=MOST_UNITS,
                )
            )
        if not (self.rates and all(0 < rate <= 1 for rate in self.rates)):
            raise InputError(msg("A learning rate must be above 0 and at most 1, such as 0.001."))
        if not 1 <= self.epochs <= MOST_EPOCHS:
            raise InputError(
                msg(
                    "Train for 1 to {most_epochs:,} epochs, not {epochs}.",
                    most_epochs=MOST_EPOCHS,
                    epochs=self.epochs,
                )
            )
        if self.batch < 1 or (self.patience is not None and self.patience < 1):
            raise InputError(msg("The rows in a batch and the patience must be 1 or more."))


@dataclass(frozen=True)
class Target:
    """What stands for the day's volatility: a column of it, the range of high and low, or else |return|."""

    column: str | None = None
    high: str | None = None
    low: str | None = None

    @property
    def title(self) -> str:
        return self.column or (
            msg("the range of {high} and {low}", high=self.high, low=self.low)
            if self.high
            else msg("|return|")
        )


@dataclass(frozen=True)
class HybridOptions:
    target: Target | None = None
    """None takes the best that the data offer."""
    extended: bool = True
    """In logs, and with yesterday's standardised return and the weekday."""
    cell: Literal["lstm", "gru", "bilstm"] = "lstm"
    window: int = 12
    search: Search = field(default_factory=Search)
    validation: int = 10
    test: int = 20
    """Both in percent of the rows."""

    def __post_init__(self) -> None:
        _check_window(self.window)
        if min(self.validation, self.test) < 1 or self.validation + self.test > 80:
            raise InputError(
                msg("Validation and test each need 1% of the rows or more, and 80% at most together.")
            )


PUBLISHED = HybridOptions(extended=False, search=Search((32, 64, 128), (0.001, 0.0001), 150, None))
PUBLISHED_MODEL = Model(mean="arma(2,2)", dist="sged", regimes=2)


@dataclass(frozen=True)
class GlarOptions:
    x: tuple[str, ...] = ()
    differences: int | None = None
    """None differences until the ADF test rejects."""
    lags: int | None = None
    """None chooses by AIC."""
    test: int = 24
    search: Search = Search((1, 2, 3, 4, 5), (0.01, 0.001), 400, 50, 4096)

    def __post_init__(self) -> None:
        if self.differences not in (None, 0, 1, 2):
            raise InputError(
                msg(
                    "A series can be differenced 0, 1 or 2 times, not {differences}.",
                    differences=self.differences,
                )
            )
        if self.lags is not None and not 1 <= self.lags <= MOST_GLAR_LAGS:
            raise InputError(
                msg(
                    "GLAR takes 1 to {most_glar_lags} lags, not {lags}.",
                    most_glar_lags=MOST_GLAR_LAGS,
                    lags=self.lags,
                )
            )
        if self.test < 2:
            raise InputError(msg("Keep 2 rows or more for the test, not {test}.", test=self.test))


@dataclass(frozen=True)
class Feed:
    """What goes into one input of a net that was made elsewhere."""

    column: str
    lag: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.lag <= LONGEST_WINDOW:
            raise InputError(
                msg(
                    "'{column}' can be taken 0 to {longest_window} rows back, not {lag}.",
                    column=self.column,
                    longest_window=LONGEST_WINDOW,
                    lag=self.lag,
                )
            )


@dataclass(frozen=True)
class Net:
    name: str
    content: bytes = field(repr=False)
    """The ONNX file."""
    series: str | None = None
    target: str | None = None
    """The columns to use, in place of those that the net names itself."""
    feeds: tuple[Feed, ...] = ()
    window: int = 12
    """For a net from elsewhere that reads sequences of any length."""

    def __post_init__(self) -> None:
        _check_window(self.window)


@dataclass(frozen=True)
class PredictOptions:
    net: str | None = None
    """None is the newest."""
