"""What a report says about persistence, half-life and long-run variance, and when it doubts them."""

import math
from collections.abc import Iterator

from engine.compiler.tape import value_of
from engine.estimate.mle.result import NOT_IDENTIFIED, Fit
from engine.estimate.significance import weakly_identified
from engine.formula.equation import Y
from engine.formula.expression import simplify
from engine.formula.parser import parse
from engine.message import figure, msg
from engine.model.longrun.figures import LongRun
from engine.model.roles import roles_of
from engine.report import Cell, Note

FEWEST_HALF_LIVES = 5
"""A shorter sample has seen the variance return to its level once or twice at most."""
UNRELIABLE, STEADY = msg("not reliable"), msg("the steady level")
PERSISTENCE, LONG_RUN_VARIANCE = msg("Persistence"), msg("Long-run variance")
_PUBLISHED = {
    "persistence": msg("Persistence, as published"),
    "variance": msg("Long-run variance, as published"),
}


def long_run_doubt(fit: Fit, regime: int = 0) -> str | None:
    """Why the regime's long-run figures are no finding, if they are not."""
    structure, own, roles = fit.structure, fit.long_runs[regime], roles_of(fit.structure.equation)
    level = structure.in_regime(roles.level or "", regime)
    needed = {level, *(structure.in_regime(name, regime) for line in roles.lines for name in line.memory)}
    loose = {name for name, why in fit.no_error.items() if why == NOT_IDENTIFIED}
    if own.steady.level is None:
        return None
    if any(limit.bounds == level for limit in fit.limits):
        return msg("they are set by the bound on {level}, not by the data", level=level)
    if needed & {*loose, *(weakly_identified(fit) if fit.outcome == "converged" else ())}:
        return msg("shocks move the variance too little to tell its memory from its level")
    if own.is_set_by_cut_off:
        return cut_off(own)
    if (own.half_life or 0) * FEWEST_HALF_LIVES > fit.n:
        return msg("persistence is so near 1 that the sample spans too few half-lives to show a level")
    return None


def cut_off(own: LongRun) -> str:
    return msg(
        "they depend on the cut-off at {lags:,} lags. With long memory a shock fades quickly at first and then "
        "ever more slowly, so no one half-life describes it. Go by the forecast",
        lags=own.structure.equation.weighted_lags,
    )


def not_reliable(why: str) -> Note:
    return Note(
        msg("The persistence, half-life and long-run variance are not reliable: {why}.", why=why), "warning"
    )


def long_run_notes(fit: Fit) -> Iterator[Note]:
    """Of a model with one regime."""
    own, unit = fit.long_runs[0], "%" * (fit.data.kind == "price" and fit.structure.mean_left is Y)
    if fit.structure.equation.has_own_likelihood:
        yield Note(
            msg(
                "No persistence or long-run variance is given: your own lnL does not say what shocks to expect. "
                "A line such as persistence = alpha + beta reports one, with its standard error."
            )
        )
        return
    if fit.structure.has_constant_variance:
        yield Note(
            msg(
                "The variance is the same on every row. If ARCH-LM finds ARCH effects in the residuals, go on "
                "to GARCH, and meanwhile go by the robust errors."
            )
        )
        return
    if own.variance is None or own.persistence is None:
        yield Note(
            msg(
                "There is no long-run variance: at these values the variance has no level that it returns to."
            )
        )
        return
    if why := long_run_doubt(fit):
        yield not_reliable(why)
    else:
        volatility = msg("{volatility:.4g}{unit}", volatility=math.sqrt(own.variance), unit=unit)
        yield Note(_decay(figure(own.persistence, ".4f"), own.half_life, volatility, own.is_infinite))
    if own.is_infinite:
        yield Note(
            msg(
                "Rare, very large variances make this model's expected variance infinite in the long run. "
                "The long-run figures shown are its steady level, where the variance is expected neither to "
                "rise nor to fall."
            )
        )


def _decay(persistence: str, half_life: float | None, volatility: str, to_steady_level: bool) -> str:
    if half_life is None:
        return msg(
            "Persistence is {persistence}. The variance zigzags from row to row, and has no half-life.",
            persistence=persistence,
        )
    if to_steady_level:
        return msg(
            "Persistence is {persistence}: half of a shock to the variance is gone after "
            "{half_life:,.1f} rows, on the way back to a steady volatility of {volatility} a row.",
            persistence=persistence,
            half_life=half_life,
            volatility=volatility,
        )
    return msg(
        "Persistence is {persistence}: half of a shock to the variance is gone after "
        "{half_life:,.1f} rows, on the way back to a long-run volatility of {volatility} a row.",
        persistence=persistence,
        half_life=half_life,
        volatility=volatility,
    )


def long_run_rows(fit: Fit, regime: int = 0) -> dict[str, tuple[Cell, Cell]]:
    """Each figure, with a remark."""
    if fit.structure.equation.has_own_likelihood or fit.structure.has_constant_variance:
        return {}
    own = fit.long_runs[regime]
    doubt = UNRELIABLE if long_run_doubt(fit, regime) or not fit.converged else None
    of_level = doubt or (STEADY if own.is_infinite else None)
    rows = {
        PERSISTENCE: (own.persistence, doubt),
        msg("Half-life"): (own.half_life, doubt),
        LONG_RUN_VARIANCE: (own.variance, of_level),
        msg("Long-run volatility"): (own.variance and math.sqrt(own.variance), of_level),
    }
    for key, text in fit.structure.entry.published.items():
        value = value_of(fit.structure.resolve(simplify(parse(text)), regime), fit.params)
        rows[_PUBLISHED[key]] = (value if math.isfinite(value) else None, doubt)
    return {
        title: (msg("none"), None) if value is None else (value, remark)
        for title, (value, remark) in rows.items()
    }
