"""The functions that `engine` offers to programs: arrays in, results out."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.data.series import Series
from engine.estimate.mcmc.posterior import Posterior, sample_posterior
from engine.estimate.method import Method, usual_burn
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.result import Fit
from engine.estimate.reports.findings import findings
from engine.estimate.reports.posterior import posterior_notes
from engine.message import msg
from engine.model.spec import Model
from engine.report import Floats, InputError, Note, listing


class FitWithNotes(Fit):
    """Programs get the sentences of the report too. Inside the engine a result is numbers alone."""

    @cached_property
    def notes(self) -> list[str]:
        return [note.text for note in findings(self)]


class PosteriorWithNotes(Posterior):
    @cached_property
    def notes(self) -> list[str]:
        return [note.text for note in posterior_notes(self)]


def _fields(result: Fit | Posterior) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in fields(result)}


def fit(model: Model, y: ArrayLike, *, x: Any = None, mean_x: Any = None, seed: int = 0) -> FitWithNotes:
    """Estimate `model` on the returns `y`, oldest first, by constrained maximum likelihood.

    `x` holds the variance formula's regressors and `mean_x` the mean's: one array, a matrix with a column
    each, a DataFrame, or a dict of arrays. They are matched to `y` by position. Rows with a missing value
    are skipped and named in the notes, counting from 1.
    """
    return FitWithNotes(**_fields(maximise(model, series_of(y, x, mean_x), seed)))


def sample(
    model: Model,
    y: ArrayLike,
    *,
    x: Any = None,
    mean_x: Any = None,
    method: str = "arwm-block",
    iterations: int | None = None,
    burn: int | None = None,
    thin: int = 1,
    chains: int = Method.chains,
    priors: Mapping[str, str] | None = None,
    seed: int = 0,
) -> PosteriorWithNotes:
    """Draw from the posterior of `model` by "arwm-block" or "arwm". The data are given as for `fit`.

    `iterations` is per chain and includes `burn`. Without it "arwm" runs 15,000, and "arwm-block" goes on until
    it converges, up to 240,000. `priors` maps a name to text such as "gamma(2, 0.1)". A figure that the draws
    are too few to support is NaN, and the notes say so.
    """
    if burn is None:
        burn = Method.burn if iterations is None else usual_burn(iterations)
    how = Method(method, seed, iterations, burn, thin, chains, dict(priors or {}))
    if not how.samples:
        raise InputError(msg("The method 'mle' gives no draws. Use fit, or choose arwm or arwm-block."))
    posterior = sample_posterior(model, series_of(y, x, mean_x), how)
    return PosteriorWithNotes(**_fields(replace(posterior, mle=FitWithNotes(**_fields(posterior.mle)))))


def series_of(y: ArrayLike, x: Any = None, mean_x: Any = None) -> Series:
    returns = _floats(y, "y")
    regressors = [_columns(given, label, len(returns)) for given, label in ((x, "x"), (mean_x, "mean_x"))]
    complete = np.isfinite(returns)
    for values in (*regressors[0].values(), *regressors[1].values()):
        complete &= np.isfinite(values)
    kept, skipped = np.flatnonzero(complete), np.flatnonzero(~complete) + 1
    notes = (
        [msg("Skipped for a missing value: row {skipped}.", skipped=listing(skipped, len(skipped)))]
        if len(skipped)
        else []
    )
    in_variance, in_mean = ({name: values[kept] for name, values in group.items()} for group in regressors)
    name = str(getattr(y, "name", None) or "y")
    return Series(
        name, returns[kept], kept + 1, kept, x=in_variance, mean_x=in_mean, notes=tuple(map(Note, notes))
    )


def _floats(values: ArrayLike, label: str) -> Floats:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(
            msg("{label} holds something that is not a number. Give it numbers only.", label=label)
        ) from None
    if array.ndim == 2 and array.shape[1] == 1:
        return array[:, 0]
    if array.ndim != 1:
        raise InputError(
            msg("{label} has the shape {shape}. Give one series.", label=label, shape=array.shape)
        )
    return array


def _columns(given: Any, label: str, length: int) -> dict[str, Floats]:
    if given is None:
        return {}
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        columns = {str(name): _floats(values, label) for name, values in given.items()}
    elif np.ndim(given) == 2:
        columns = {
            f"{label} column {j + 1}": _floats(values, label) for j, values in enumerate(np.transpose(given))
        }
    else:
        columns = {str(getattr(given, "name", None) or label): _floats(given, label)}
    for name, values in columns.items():
        if len(values) != length:
            raise InputError(
                msg(
                    "'{name}' has {count} rows and y has {length}. Give them the same rows.",
                    name=name,
                    count=len(values),
                    length=length,
                )
            )
    return columns
