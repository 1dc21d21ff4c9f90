"""A fit in plain sentences: what was found, whether to trust it, and what to try."""

import math
from collections.abc import Iterator

import numpy as np

from engine.data.transforms.dummies import calendar_dummies
from engine.estimate.mle.multistart import SAME_OPTIMUM
from engine.estimate.mle.result import NOT_IDENTIFIED, Fit
from engine.estimate.reports.limits import limit_note
from engine.estimate.reports.long_run import long_run_notes
from engine.estimate.reports.regimes import regime_sentences, regime_warnings
from engine.estimate.reports.series import data_notes, outlier_notes
from engine.estimate.reports.system import system_notes
from engine.estimate.significance import lacks_clustering, roots_cancel
from engine.formula.lines import is_regressor
from engine.message import msg, plural
from engine.report import Note, listing

_FAILURES = {
    "stopped": msg("Stopped before it converged. These are the best values so far; solve again to finish."),
    "no optimum": msg(
        "The search did not converge: ln L was still rising, or is too ragged to have one peak. Do "
        "not rely on these values. Try a simpler model, or add bounds."
    ),
    "not invertible": msg(
        "This is not a true maximum. The moving-average part of the mean is not invertible, and ln L "
        "is erratic there. Do not rely on these values. Use fewer lags in the mean."
    ),
    "filter not invertible": msg(
        "This is not a true maximum. At these values a tiny change in one variance grows from row to "
        "row, and ln L is erratic: the variance filter is not invertible. Do not rely on these "
        "values. Use more rows, or a model that cannot do this, such as gjr."
    ),
    "needle": msg(
        "This is not a true maximum. With so low a power, ln L has a needle wherever the mean equals "
        "one of the returns. Do not rely on these values. Fix the power at 1, or use more rows."
    ),
    "threshold": msg(
        "This may not be the maximum. A parameter that only moves a threshold gives the search no "
        "slope to follow. Fix it, solve for a few of its values, and compare ln L."
    ),
    "collapsed": msg(
        "This is not a true maximum. ln L grows without limit as the model shrinks onto residuals of "
        "zero. Do not rely on these values. Remove the zero returns, or use a simpler model: one "
        "regime, normal errors."
    ),
}
_REMEDIES = {"filter not invertible": "gjr", "needle": "power of one"}
_SET_ASIDE = {
    "collapsed": msg("the model shrinks onto a few returns there, as it can without limit"),
    "not invertible": msg("the moving-average part of the mean is not invertible there"),
    "filter not invertible": msg(
        "the variance filter is not invertible there, so a tiny change in one variance grows from row to row"
    ),
    "needle": msg("it is a needle, high only because the mean equals one of the returns"),
    None: msg("the search found no top there"),
}


def findings(fit: Fit) -> tuple[Note, ...]:
    """Problems come first, then the verdict and what it means, then warnings, then details."""
    lead = [_verdict(fit), *(_meaning(fit) if fit.converged else ())]
    rest = [*_doubts(fit), *_search_notes(fit), *_model_notes(fit), *fit.data.notes]
    by_level = {
        level: [note for note in rest if note.level == level] for level in ("problem", "warning", "info")
    }
    ahead = [] if fit.converged else [lead.pop(0)]
    return (*ahead, *by_level["problem"], *lead, *by_level["warning"], *by_level["info"])


def _verdict(fit: Fit) -> Note:
    if fit.outcome in _FAILURES:
        return Note(_FAILURES[fit.outcome], "problem", _REMEDIES.get(fit.outcome))
    what, where = (
        fit.structure.title,
        msg("ln L = {loglik:,.2f} on {n:,} returns", loglik=fit.loglik, n=fit.n),
    )
    if fit.outcome == "evaluated":
        return Note(
            msg("Every parameter is fixed, so {what} was only evaluated: {where}.", what=what, where=where)
        )
    agreeing = msg(
        "{agreeing} of {starts} start values", agreeing=max(fit.trace.agreeing, 1), starts=fit.trace.starts
    )
    return Note(
        msg(
            "{what} converged, with {where}. {agreeing} led to this solution.",
            what=what,
            where=where,
            agreeing=agreeing,
        )
    )


def _meaning(fit: Fit) -> Iterator[Note]:
    unit = "%" if fit.data.kind == "price" else ""
    if not fit.structure.equation.has_variance:
        return
    yield from regime_sentences(fit) if fit.structure.regimes > 1 else long_run_notes(fit)
    if fit.next_variance:
        yield Note(
            msg(
                "The volatility expected for the next row is {volatility:.4g}{unit}.",
                volatility=math.sqrt(fit.next_variance),
                unit=unit,
            )
        )


def _doubts(fit: Fit) -> Iterator[Note]:
    if fit.broken:
        texts = listing(f"'{c.text}'" for c in fit.broken)
        yield Note(
            msg("The fixed values break {texts}, which the model normally keeps.", texts=texts), "warning"
        )
    if fit.outcome in ("evaluated", "stopped"):
        return
    yield from data_doubts(fit)
    if loose := [name for name, why in fit.no_error.items() if why == NOT_IDENTIFIED]:
        yield Note(
            (
                plural(
                    "{names} is not identified: no curvature of ln L can be measured along them, so no standard "
                    "error is given. Fix a value, or use a simpler formula.",
                    "{names} are not identified: no curvature of ln L can be measured along them, so no standard "
                    "error is given. Fix a value, or use a simpler formula.",
                    count=len(loose),
                    names=listing(loose),
                )
            ),
            "warning",
        )
    if fit.from_scores:
        yield Note(
            msg(
                "ln L has sharp corners here, so its curvature says little. The standard errors come from "
                "the outer product of the scores instead, and there are no robust ones."
            )
        )
    if fit.converged:
        yield from (limit_note(fit, limit) for limit in fit.limits)


def data_doubts(fit: Fit) -> Iterator[Note]:
    """Those that hold however the values were estimated."""
    yield from regime_warnings(fit)
    yield from data_notes(fit.data, fit.structure, fit.n)
    if lacks_clustering(fit):
        yield Note(
            msg(
                "The data show little or no volatility clustering: large moves do not follow large moves. A "
                "constant variance may do as well, and the variance parameters are poorly identified."
            ),
            "warning",
        )
    if not fit.structure.equation.has_own_likelihood:
        yield from outlier_notes(fit.data, fit.columns.standardised, fit.structure.dist)


def _search_notes(fit: Fit) -> Iterator[Note]:
    trace = fit.trace
    if trace.user_start_broke:
        texts = listing(f"'{c.text}'" for c in trace.user_start_broke)
        yield Note(
            msg(
                "Your start values break {texts}, so that search began at the nearest allowed point.",
                texts=texts,
            )
        )
    if trace.user_loglik is not None and fit.outcome != "stopped":
        if trace.user_loglik == -math.inf:
            yield Note(msg("Your start values give no likelihood, so only Volsheet's own were used."))
        elif trace.user_loglik < fit.loglik - SAME_OPTIMUM:
            yield Note(
                msg(
                    "Your start values led elsewhere, to a lower ln L of {user_loglik:,.2f}.",
                    user_loglik=trace.user_loglik,
                )
            )
    if trace.passed_over is not None:
        yield Note(
            msg(
                "A higher ln L, {passed_over:,.2f}, was set aside as no true peak: {set_aside}.",
                passed_over=trace.passed_over,
                set_aside=_SET_ASIDE[trace.passed_over_for],
            ),
            "warning",
        )
    if fit.outcome == "converged" and trace.agreeing <= 1:
        yield Note(
            msg("Only one start reached this solution, so a better one may exist. Try another seed."),
            "warning",
        )


def _model_notes(fit: Fit) -> Iterator[Note]:
    structure, mean = fit.structure, fit.structure.mean
    yield from system_notes(fit)
    # A column may well be made from the errors' shape, as a score is; in the variance's own line that is a slip.
    in_variance = structure.equation.parameters_of([structure.equation.variance])
    if both := [n for n in in_variance if n in structure.mean_names or n in structure.dist.start]:
        yield Note(
            msg(
                "The variance formula shares {both} with the mean or the errors: one value serves both. "
                "Rename it in the formula if that was not meant.",
                both=listing(both),
            ),
            "warning",
        )
    sides = zip(
        ("phi", "theta"), (msg("stationary"), msg("invertible")), mean.polynomials(fit.params), strict=True
    )
    for stem, fault, polynomial in sides:
        roots = np.roots(polynomial)
        if len(roots) and np.abs(roots).max() >= 1:
            yield Note(
                msg(
                    "The mean is not {fault} at these values of {stem}. Try fewer lags.",
                    fault=fault,
                    stem=stem,
                ),
                "warning",
            )
    if fit.outcome == "converged" and roots_cancel(fit):
        yield Note(
            msg(
                "An AR root and an MA root all but cancel. Chance alone gives such pairs, however large phi "
                "and theta look, so they are no evidence of a pattern and get no t or p. Use one lag fewer "
                "on each side."
            ),
            "warning",
            "fewer lags",
        )
    if any(is_regressor(name) and lag == 0 for name, lag in structure.equation.series):
        moving = msg(" The forecast moves the calendar's dummies on to the next dates: go by that.")
        held = msg("The next variance holds the regressors at their last values.")
        yield Note(held + moving * bool(calendar_dummies(fit.data)))
