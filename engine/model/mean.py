"""The mean equation: a constant, lags of the return and of the shock, and regressors."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from engine.formula.expression import ONE, Node, parameter, series, total
from engine.message import msg
from engine.model.catalogue import MAX_ORDER
from engine.report import InputError

USUAL_MEANS = {
    "zero": msg("Zero"),
    "constant": msg("Constant"),
    "ar(1)": "AR(1)",
    "ar(2)": "AR(2)",
    "arma(1,1)": "ARMA(1,1)",
}
_ORDERS = re.compile(r"ar\((?P<ar>\d{1,9})\)|ma\((?P<ma>\d{1,9})\)|arma\((?P<p>\d{1,9})[,;](?P<q>\d{1,9})\)")
_NAMES = {"zero": msg("zero"), "constant": msg("constant")}


def mean_regressor(index: int) -> str:
    """Its name as a series, which no typed name is the same as."""
    return f"m {index + 1}"


@dataclass(frozen=True)
class Mean:
    """As chosen from a list. Beside a typed mean it has only its regressors."""

    constant: bool = True
    ar: int = 0
    ma: int = 0
    regressors: int = 0
    in_a_line: bool = False
    """Its constant and its lags have been written into a line of the model, beside a risk premium or a transform."""

    @property
    def lag_names(self) -> list[str]:
        return [*(f"phi{lag + 1}" for lag in range(self.ar)), *(f"theta{lag + 1}" for lag in range(self.ma))]

    @property
    def terms(self) -> dict[str, Node]:
        """What each parameter multiplies, of those that are in no line."""
        own = {
            **({"mu": ONE} if self.constant else {}),
            **{f"phi{lag}": series("y", lag) for lag in range(1, self.ar + 1)},
            **{f"theta{lag}": series("e", lag) for lag in range(1, self.ma + 1)},
        }
        return ({} if self.in_a_line else own) | {
            f"b{i + 1}": series(mean_regressor(i)) for i in range(self.regressors)
        }

    def polynomials(self, values: Mapping[str, float]) -> tuple[list[float], list[float]]:
        """The coefficients of the AR and the MA polynomial in the lag, each starting with 1."""
        ar = [-values[f"phi{lag + 1}"] for lag in range(self.ar)]
        return [1.0, *ar], [1.0, *(values[f"theta{lag + 1}"] for lag in range(self.ma))]

    @property
    def expression(self) -> Node:
        return total(parameter(name) * term for name, term in self.terms.items())


def parse_mean(text: str, regressors: int = 0) -> Mean:
    name = "".join(text.lower().split())
    if name in ("zero", "constant"):
        return Mean(name == "constant", regressors=regressors)
    match = _ORDERS.fullmatch(name)
    if match is None:
        raise InputError(
            msg(
                "There is no mean '{text}'. Choose zero, constant, ar(1), arma(1,1) or other orders.",
                text=text,
            )
        )
    ar, ma = int(match["ar"] or match["p"] or 0), int(match["ma"] or match["q"] or 0)
    if max(ar, ma) > MAX_ORDER:
        raise InputError(
            msg(
                "The mean '{text}' has too many lags. Use at most {max_order}.",
                text=text,
                max_order=MAX_ORDER,
            )
        )
    return Mean(True, ar, ma, regressors)


def mean_name(text: str) -> str:
    """As it is typed, but for the two that are words."""
    return _NAMES.get(text, text)
