"""The stars of a journal table, and the notes that say what they test and where they cannot be trusted."""

import math
from collections.abc import Iterator, Mapping

from engine.analysis.checks.hypotheses import SIGNIFICANT
from engine.estimate.mle.result import Fit
from engine.estimate.significance import weakly_identified
from engine.message import msg
from engine.model.nulls import null_values
from engine.report import Note, listing

LEVELS = (0.1, 0.05, 0.01)


def _p(fit: Fit, name: str, errors: Mapping[str, float | None]) -> float:
    """NaN where there is no test."""
    null, error = null_values(fit.structure)[name], errors[name]
    if null is None or not error or name in weakly_identified(fit):
        return math.nan
    return math.erfc(abs(fit.params[name] - null) / error / math.sqrt(2))


def stars(fit: Fit, name: str) -> str:
    p = _p(fit, name, fit.std_errors)
    return "*" * sum(p < level for level in LEVELS)


def lost_with_robust_errors(fit: Fit) -> list[str]:
    return [
        name
        for name in fit.params
        if _p(fit, name, fit.std_errors) < SIGNIFICANT <= _p(fit, name, fit.robust_std_errors)
    ]


def _variance_is_limited(fit: Fit) -> bool:
    """The variance's parameters move together, so holding one at a limit shrinks the errors of the rest."""
    own = {each for name in fit.structure.equation.parameters for each in fit.structure.everywhere(name)}
    return any(limit.relation != "=" and not own.isdisjoint(limit.names) for limit in fit.limits)


def star_notes(fits: Mapping[str, Fit]) -> Iterator[Note]:
    nulls = [pair for fit in fits.values() for pair in null_values(fit.structure).items()]
    if any(null for _, null in nulls):
        yield Note(
            msg(
                "Stars test a parameter against 0, or against the value under it in the table, at which its "
                "transform, power or shape drops out."
            )
        )
    if untested := dict.fromkeys(name for name, null in nulls if null is None):
        yield Note(
            msg(
                "There are no stars for {untested}: a test against 0 would mean nothing.",
                untested=listing(untested),
            )
        )
    for title, fit in fits.items():
        if weak := weakly_identified(fit):
            yield Note(
                msg(
                    "In {title} there are no stars for {weak}: very different values could fit as well, whatever "
                    "the standard errors say.",
                    title=title,
                    weak=listing(weak),
                ),
                "warning",
            )
        if _variance_is_limited(fit):
            yield Note(
                msg(
                    "In {title} a limit binds. The standard errors take it as an equality, so the stars are only "
                    "approximate, and often too many. Go by a likelihood-ratio test.",
                    title=title,
                ),
                "warning",
            )
        if lost := lost_with_robust_errors(fit):
            yield Note(
                msg(
                    "In {title}, robust errors would take away the significance at 5% of {lost}.",
                    title=title,
                    lost=listing(lost),
                )
            )
