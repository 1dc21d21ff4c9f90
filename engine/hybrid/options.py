"""The settings of the hybrid forecasts, and a net as a document keeps it."""

from dataclasses import dataclass, field
from typing import Any, Literal

from engine.message import msg
from engine.model.spec import Model
from engine.options import Options, option
from engine.report import InputError

CELLS = {"lstm": "LSTM", "gru": "GRU", "bilstm": msg("Bidirectional LSTM")}
MOST_EPOCHS, LONGEST_WINDOW, MOST_GLAR_LAGS = 10_000, 250, 24


def _window_option(about: str = "") -> Any:
    return option(msg("Rows to look back"), about, default=12, low=1, high=LONGEST_WINDOW, metavar="ROWS")


@dataclass(frozen=True)
class Search(Options):
    """Every size is trained at every learning rate. The epoch that is best on the validation rows is kept."""

    units: tuple[int, ...] = option(
        msg("Hidden units"),
        msg("The size of the first layer. Of several, the best on the validation rows is kept."),
        default=(32,),
        low=1,
        high=512,
    )
    rates: tuple[float, ...] = option(
        msg("Learning rates"),
        msg("The size of each step. Of several, the best on the validation rows is kept."),
        default=(0.003,),
        above=0,
        high=1,
        flag="--rate",
    )
    epochs: int = option(
        msg("Epochs"), msg("Passes through the training rows."), default=100, low=1, high=MOST_EPOCHS
    )
    patience: int | None = option(
        msg("Patience"),
        msg("Training ends after this many epochs with no gain on the validation rows."),
        default=20,
        unset=msg("run all epochs"),
        low=1,
        most=MOST_EPOCHS,
        flag=None,
    )
    batch: int = option(
        msg("Rows in a batch"), msg("The rows behind each step."), default=64, low=1, most=100_000, flag=None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.units and self.rates):
            raise InputError(msg("Give at least one number of hidden units, and one learning rate."))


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
class HybridOptions(Options):
    target: Target | None = None
    """None takes the best that the data offer."""
    extended: bool = option(
        msg("Logs, yesterday's return and the weekday"),
        msg("Without this, the net sees only past volatility and the GARCH forecast."),
        default=True,
        flag=None,
    )
    cell: Literal["lstm", "gru", "bilstm"] = option(msg("Kind of net"), default="lstm", choices=CELLS)
    window: int = _window_option()
    search: Search = field(default_factory=Search)
    validation: int = option(
        msg("Validation, % of rows"),
        msg("These choose the epoch and the setting."),
        default=10,
        low=1,
        high=79,
        metavar="PERCENT",
    )
    test: int = option(
        msg("Test, % of rows"),
        msg("The last rows. Nothing is fitted to them."),
        default=20,
        low=1,
        high=79,
        metavar="PERCENT",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.validation + self.test > 80:
            raise InputError(
                msg("Validation and test each need 1% of the rows or more, and 80% at most together.")
            )


PUBLISHED = HybridOptions(extended=False, search=Search((32, 64, 128), (0.001, 0.0001), 150, None))
PUBLISHED_MODEL = Model(mean="arma(2,2)", dist="sged", regimes=2)


@dataclass(frozen=True)
class GlarOptions(Options):
    x: tuple[str, ...] = option(
        msg("Regressors"),
        msg("Other columns whose past may help to forecast the series."),
        default=(),
        columns="others",
    )
    differences: int | None = option(
        msg("Differences"),
        msg("Automatic differences until the ADF test rejects a unit root."),
        default=None,
        unset=msg("automatic"),
        low=0,
        high=2,
    )
    lags: int | None = option(
        msg("Lags"),
        msg("Automatic chooses by AIC."),
        default=None,
        unset=msg("automatic"),
        low=1,
        high=MOST_GLAR_LAGS,
    )
    test: int = option(
        msg("Test rows"),
        msg("The last rows. Nothing is fitted to them."),
        default=24,
        low=2,
        most=1_000_000,
        metavar="ROWS",
    )
    search: Search = Search((1, 2, 3, 4, 5), (0.01, 0.001), 400, 50, 4096)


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
class Net(Options):
    name: str
    content: bytes = field(repr=False)
    """The ONNX file."""
    series: str | None = None
    target: str | None = None
    """The columns to use, in place of those that the net names itself."""
    feeds: tuple[Feed, ...] = ()
    window: int = _window_option(msg("For a net from elsewhere that reads sequences of any length."))


@dataclass(frozen=True)
class PredictOptions(Options):
    net: str | None = None
    """None is the newest."""
