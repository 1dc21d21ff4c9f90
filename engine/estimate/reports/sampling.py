"""What a report says of a sampler's run: whether it converged, how long it was and why, and what is left out."""

from collections.abc import Iterator

from engine.estimate.mcmc.draws import (
    AMPLE_EFFECTIVE,
    FEWEST_EFFECTIVE,
    MOST_RHAT,
    ROUGH_EFFECTIVE,
    ROUGH_RHAT,
    Draws,
)
from engine.message import msg
from engine.report import Note, listing


def verdict(posterior: Draws, regimes: int = 1) -> Note:
    if posterior.in_burn_in:
        text = msg(
            "Stopped after {iterations:,} iterations, still in the burn-in. Do not rely on these draws.",
            iterations=posterior.iterations,
        )
        return Note(msg("{text} Run longer to finish.", text=text), "problem", "run longer")
    rhat, ess = max(posterior.rhat.values()), int(min(posterior.ess.values()))
    if posterior.converged:
        figures = msg(
            "R-hat is at most {rhat:.3f} and there are at least {ess:,} effective draws", rhat=rhat, ess=ess
        )
        return Note(
            msg(
                "The chains have converged: {figures}, out of {size:,}.",
                figures=figures,
                size=posterior.logliks.size,
            )
        )
    faults = [
        msg("R-hat is up to {rhat:.3f}, above the limit of {most_rhat}", rhat=rhat, most_rhat=MOST_RHAT)
    ] * (rhat > MOST_RHAT)
    faults += [
        msg(
            "there are only {ess:,} effective draws of the {fewest_effective} needed",
            ess=ess,
            fewest_effective=FEWEST_EFFECTIVE,
        )
    ] * (ess < FEWEST_EFFECTIVE)
    names = listing(posterior.short_of(MOST_RHAT, FEWEST_EFFECTIVE))
    return Note(
        msg(
            "The chains have not converged for {names}: {faults}. {remedy}",
            names=names,
            faults=listing(faults),
            remedy=_remedy(posterior, regimes),
        ),
        "problem",
        "run longer",
    )


def _remedy(posterior: Draws, regimes: int) -> str:
    if posterior.ending == "stopped":
        return msg("Run longer to finish.")
    if posterior.ending == "length":
        return msg(
            "Run longer, or use the block sampler with no length given, which goes on until it converges."
        )
    if regimes > 1:
        return msg(
            "The data may not tell the regimes apart. Use fewer regimes, give firmer priors, or run longer."
        )
    return msg("Fix a parameter, give it a firmer prior, or run longer.")


def left_out(posterior: Draws) -> Iterator[Note]:
    if not posterior.has_moments:
        text = msg(
            "No mean, SD, interval, DIC or long-run figure is given, because these draws cannot support "
            "one. The parameter values only show where the chains have got to."
        )
        if posterior.mle.outcome != "collapsed":
            text += msg(
                " A mean needs {rough_effective} effective draws after the burn-in, and an R-hat of at most "
                "{rough_rhat}.",
                rough_effective=ROUGH_EFFECTIVE,
                rough_rhat=ROUGH_RHAT,
            )
        yield Note(text, "warning")
    elif not posterior.converged:
        yield Note(
            msg("No interval or DIC is given until the chains have converged. The means and SDs are rough."),
            "warning",
        )


def length_note(posterior: Draws) -> Iterator[Note]:
    """Where the verdict is a problem it has the Run longer button, and a Stop in the burn-in is all told there."""
    done, ending = posterior.iterations, posterior.ending
    remedy = "run longer" if posterior.converged else None
    if ending == "length":
        yield Note(msg("Each chain ran for the set length of {done:,} iterations.", done=done))
    elif ending == "converged":
        yield Note(
            msg(
                "The run went on until it had converged, with {ample_effective} or more effective draws of "
                "every parameter. That took {done:,} iterations of each chain, and the limit was {limit:,}.",
                ample_effective=AMPLE_EFFECTIVE,
                done=done,
                limit=posterior.limit,
            )
        )
    elif ending == "collapsed":
        yield Note(
            msg(
                "Each chain ran for {done:,} iterations and no more, because no length would mend this model.",
                done=done,
            )
        )
    elif ending == "limit":
        text = msg(
            "Each chain ran for {done:,} iterations, which is the limit for these data unless you give a "
            "length.",
            done=done,
        )
        if posterior.converged:
            text += msg(
                " That gave fewer than the {ample_effective} effective draws aimed for, so the intervals are rough.",
                ample_effective=AMPLE_EFFECTIVE,
            )
        yield Note(text, "warning", remedy)
    elif not posterior.in_burn_in:
        yield Note(msg("Stopped after {done:,} iterations.", done=done), "warning", remedy)
