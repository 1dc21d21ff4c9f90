"""GLAR: the first equation of a vector autoregression, on a series and its regressors made stationary."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from engine.analysis.checks.hypotheses import SIGNIFICANT, Outcome, adf, self_normalised
from engine.data.dataset import Dataset, Dates
from engine.data.detection.anomalies import date_notes, missing_notes
from engine.data.selection import Selection, positions_in_range
from engine.formula.equation import regressor_name
from engine.hybrid.scaling import windows
from engine.message import msg
from engine.report import Floats, InputError, Ints, Note, listing

MOST_LAGS_TRIED, PORTMANTEAU_LAGS = 10, 12


@dataclass(frozen=True, eq=False)
class Levels:
    """The series and then its regressors, as columns, on the rows that have them all."""

    names: tuple[str, ...]
    values: Floats
    positions: Ints
    rows: Ints
    dates: Dates | None
    notes: tuple[Note, ...]


def levels_of(dataset: Dataset, selection: Selection, names: tuple[str, ...]) -> Levels:
    dataset.require_one_series()
    columns, inside = [dataset.column(name) for name in names], positions_in_range(dataset, selection)
    names = tuple(column.name for column in columns)
    if twice := [name for i, name in enumerate(names) if name in names[:i]]:
        raise InputError(
            msg("'{twice}' is given twice. Its own lags are used anyway, so leave one out.", twice=twice[0])
        )
    kept = inside[np.all([np.isfinite(column.values[inside]) for column in columns], axis=0)]
    if not len(kept):
        raise InputError(
            msg(
                "No row has a number for {names}. Choose other columns or dates.",
                names=listing(map(repr, names)),
            )
        )
    notes = [*dataset.notes, *date_notes(dataset, kept)]
    for column in columns:
        notes += [*column.notes, *missing_notes(dataset, column, np.setdiff1d(inside, kept, True))]
    values, dates = np.column_stack([c.values[kept] for c in columns]), dataset.dates
    return Levels(
        names, values, kept, dataset.rows[kept], None if dates is None else dates[kept], tuple(notes)
    )


def differenced(values: Floats, times: int) -> Floats:
    """Row for row with `values`, so the first ones are NaN."""
    return np.concatenate([values[:times] * np.nan, np.diff(values, times, axis=0)])


def carried(level: Floats, times: int) -> Floats:
    """For each row and the one after, the level less its difference: the part that earlier rows give."""
    last, before = np.r_[np.nan, level], np.r_[np.nan, np.nan, level[:-1]]
    return (np.zeros(len(last)), last, 2 * last - before)[times]


def lagged(values: Floats, lags: int) -> Floats:
    """For each row and the one after: every column one row back, then every column two rows back, and so on."""
    shifted = np.vstack([np.full(values.shape[1], np.nan), values])
    return windows(shifted, lags)[:, ::-1].reshape(len(shifted), -1)


def term_names(count: int, lags: int) -> list[str]:
    """`x1` is the first regressor one row back, and `x2_1` the second."""
    stems = ["y", *(regressor_name(i) + "_" * (i > 0) for i in range(count - 1))]
    return ["const", *(f"{stem}{lag}" for lag in range(1, lags + 1) for stem in stems)]


def unit_root(values: Floats, times: int) -> Outcome | None:
    """None for a series that differencing has made constant."""
    left = np.diff(values, times)
    return adf(left, None) if np.ptp(left) > 1e-9 * np.abs(values).max() else None


def differences_needed(values: Floats) -> int:
    """The same for every column. Only the series itself can call for a second, which mostly adds noise."""

    def has_unit_root(column: Floats, times: int) -> bool:
        return (test := unit_root(column, times)) is not None and test.p >= SIGNIFICANT

    if has_unit_root(values[:, 0], 0):
        return 1 + has_unit_root(values[:, 0], 1)
    return int(any(has_unit_root(column, 0) for column in values.T[1:]))


@dataclass(frozen=True, eq=False)
class Var:
    """Least squares, equation by equation."""

    lags: int
    coefficients: Floats
    """A column for each equation."""
    errors: Floats
    """Of the first equation."""
    residuals: Floats

    @staticmethod
    def fitted(stationary: Floats, lags: int, first: int) -> "Var":
        """From row `first` on, so that different numbers of lags can be compared on the same rows."""
        past = lagged(stationary, lags)[first:-1]
        design = np.column_stack([np.ones(len(past)), past])
        # Exports in billions beside a rate in units would otherwise look collinear.
        sizes = np.linalg.norm(design, axis=0)
        if not sizes.all() or np.linalg.cond(design / sizes) > 1e10:
            raise InputError(msg("A column is constant, or follows exactly from the others. Leave it out."))
        inverse = np.linalg.pinv(design / sizes) / sizes[:, None]
        coefficients = inverse @ stationary[first:]
        residuals = stationary[first:] - design @ coefficients
        if (residuals.std(axis=0) <= 1e-9 * np.abs(stationary[first:]).max(axis=0)).any():
            raise InputError(
                msg("A column follows exactly from the rows before it, as a counter does. Leave it out.")
            )
        variance = residuals[:, 0] @ residuals[:, 0] / (len(design) - design.shape[1])
        return Var(lags, coefficients, np.sqrt(variance * (inverse**2).sum(axis=1)), residuals)

    @property
    def aic(self) -> float:
        count, k = self.residuals.shape
        return float(
            np.linalg.slogdet(self.residuals.T @ self.residuals / count)[1] + 2 * self.lags * k**2 / count
        )

    @property
    def portmanteau(self) -> dict[str, float]:
        """Are the equations' residuals unrelated to all their past? With 12 lags or more, twice as many are tested.

        The robust figures allow for changing volatility.
        """
        (count, k), lags = (
            self.residuals.shape,
            PORTMANTEAU_LAGS if self.lags < PORTMANTEAU_LAGS else 2 * self.lags,
        )
        white = np.linalg.qr(self.residuals - self.residuals.mean(axis=0))[0]
        stat = count * sum(float(np.sum((white[j:].T @ white[:-j]) ** 2)) for j in range(1, lags + 1))
        robust = sum(self_normalised(white[j:], white[:-j]) for j in range(1, min(lags + 1, count)))
        df = k**2 * (lags - self.lags)
        p, robust_p = special.chdtrc(df, [stat, robust]).tolist()
        return {"stat": stat, "df": df, "p": p, "robust_p": robust_p}


def lag_scores(stationary: Floats) -> dict[int, float]:
    """The AIC of each number of lags that the rows can carry."""
    count, k = stationary.shape
    most = max(min(MOST_LAGS_TRIED, count // (3 * k + 1)), 1)
    return {lags: Var.fitted(stationary, lags, most).aic for lags in range(1, most + 1)}
