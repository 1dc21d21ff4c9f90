"""What a report says of a sampler's run: whether it converged, how long it was and why, and what is left out."""

from collections.abc import Iterator

from engine.estimate.mcmc.posterior import (
    AMPLE_EFFECTIVE,
    FEWEST_EFFECTIVE,
    MOST_RHAT,
    ROUGH_EFFECTIVE,
    ROUGH_RHAT,
    Posterior,
)
from engine.estimate.reports.findings import findings
from engine.report import Note, listing


def verdict(posterior: Posterior) -> Note:
    if posterior.in_burn_in:
        text = f"Stopped after {posterior.iterations:,} iterations, still in the burn-in. Do not rely on these draws."
        return Note(f"{text} Run longer to finish.", "problem", "run longer")
    if posterior.mle.outcome == "collapsed":
        return findings(posterior.mle)[0]
    rhat, ess = max(posterior.rhat.values()), int(min(posterior.ess.values()))
    if posterior.converged:
        figures = f"R-hat is at most {rhat:.3f} and there are at least {ess:,} effective draws"
        return Note(f"The chains have converged: {figures}, out of {posterior.logliks.size:,}.")
    faults = [f"R-hat is up to {rhat:.3f}, above the limit of {MOST_RHAT}"] * (rhat > MOST_RHAT)
    faults += [f"there are only {ess:,} effective draws of the {FEWEST_EFFECTIVE} needed"] * (
        ess < FEWEST_EFFECTIVE
    )
    names = listing(posterior.short_of(MOST_RHAT, FEWEST_EFFECTIVE))
    return Note(
        f"The chains have not converged for {names}: {listing(faults)}. {_remedy(posterior)}",
        "problem",
        "run longer",
    )


def _remedy(posterior: Posterior) -> str:
    if posterior.ending == "stopped":
        return "Run longer to finish."
    if posterior.ending == "length":
        return "Run longer, or use the block sampler with no length given, which goes on until it converges."
    if posterior.problem.structure.regimes > 1:
        return (
            "The data may not tell the regimes apart. Use fewer regimes, give firmer priors, or run longer."
        )
    return "Fix a parameter, give it a firmer prior, or run longer."


def left_out(posterior: Posterior) -> Iterator[Note]:
    if not posterior.has_moments:
        text = (
            "No mean, SD, interval, DIC or long-run figure is given, because these draws cannot support one. "
            "The parameter values only show where the chains have got to."
        )
        if posterior.mle.outcome != "collapsed":
            text += (
                f" A mean needs {ROUGH_EFFECTIVE} effective draws after the burn-in, "
                f"and an R-hat of at most {ROUGH_RHAT}."
            )
        yield Note(text, "warning")
    elif not posterior.converged:
        yield Note(
            "No interval or DIC is given until the chains have converged. The means and SDs are rough.",
            "warning",
        )


def length_note(posterior: Posterior) -> Iterator[Note]:
    """Where the verdict is a problem it has the Run longer button, and a Stop in the burn-in is all told there."""
    done, ending = posterior.iterations, posterior.ending
    remedy = "run longer" if posterior.converged else None
    if ending == "length":
        yield Note(f"Each chain ran for the set length of {done:,} iterations.")
    elif ending == "converged":
        yield Note(
            f"The run went on until it had converged, with {AMPLE_EFFECTIVE} or more effective draws of every "
            f"parameter. That took {done:,} iterations of each chain, and the limit was {posterior.limit:,}."
        )
    elif ending == "collapsed":
        yield Note(
            f"Each chain ran for {done:,} iterations and no more, because no length would mend this model."
        )
    elif ending == "limit":
        text = f"Each chain ran for {done:,} iterations, which is the limit for these data unless you give a length."
        if posterior.converged:
            text += f" That gave fewer than the {AMPLE_EFFECTIVE} effective draws aimed for, so the intervals are rough."
        yield Note(text, "warning", remedy)
    elif not posterior.in_burn_in:
        yield Note(f"Stopped after {done:,} iterations.", "warning", remedy)
