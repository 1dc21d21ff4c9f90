"""What it means when a solution rests against a bound or a constraint."""

from engine.distributions import DISTRIBUTIONS
from engine.estimate.mle.result import CLEARLY_HIGHER, Fit
from engine.formula.constraint import Constraint
from engine.message import msg
from engine.model.roles import roles_of
from engine.report import Note


def limit_note(fit: Fit, limit: Constraint) -> Note:
    structure, name = fit.structure, limit.bounds
    memory = {each for plain in roles_of(structure.equation).memory for each in structure.everywhere(plain)}
    if limit.relation == "=":
        return Note(msg("The constraint '{text}' holds, and takes away one free parameter.", text=limit.text))
    if not limit.is_lower and limit.limit == 1 and not memory.isdisjoint(limit.names):
        return _cap_note(fit, limit)
    if name is None:
        return Note(
            msg(
                "The constraint '{text}' binds. The standard errors take it as an equality, so they and p "
                "may be too small.",
                text=limit.text,
            ),
            "warning",
        )
    if (gain := fit.gains_if_negative.get(name, 0.0)) > CLEARLY_HIGHER:
        return Note(
            msg(
                "The bound '{text}' holds {name} at zero, but the data ask for a negative value: the "
                "regressor lowers the variance. Without the bound ln L is higher by {gain:,.2f}. Allow it "
                "(--without).",
                text=limit.text,
                name=name,
                gain=gain,
            ),
            "warning",
            f"negative by {name}",
        )
    return Note(
        msg(
            "{name} rests on its bound '{text}', so it has no standard error.{advice}",
            name=name,
            text=limit.text,
            advice=_advice(fit, limit),
        ),
        "warning",
        f"negative by {name}" if name in fit.gains_if_negative else None,
    )


def _cap_note(fit: Fit, cap: Constraint) -> Note:
    if fit.structure.entry.assumes_percent and (fit.persistence or 1.0) < 0.999:
        return Note(
            msg(
                "The cap '{text}' binds, though shocks still fade in this model. The standard errors take it "
                "as an equality, so they and p may be too small. Try the model without the cap.",
                text=cap.text,
            ),
            "warning",
        )
    plain = fit.structure.entry.name == "garch" and fit.structure.regimes == 1
    return Note(
        (
            msg(
                "The cap '{text}' binds: the data ask for shocks that never fade. A break in the level of "
                "volatility often does this. Try a shorter date range, or igarch.",
                text=cap.text,
            )
            if plain
            else msg(
                "The cap '{text}' binds: the data ask for shocks that never fade. A break in the level of "
                "volatility often does this. Try a shorter date range.",
                text=cap.text,
            )
        ),
        "warning",
        "igarch" if plain else None,
    )


def _advice(fit: Fit, bound: Constraint) -> str:
    structure = fit.structure
    if bound.bounds in fit.gains_if_negative:
        return msg(" A regressor may lower the variance too: allow a negative value to test it (--without).")
    for shape in structure.dist.shapes:
        if bound.bounds not in structure.everywhere(shape.name):
            continue
        if bound.limit == shape.low and shape.at_low:
            return " " + shape.at_low
        nests = structure.dist.nests
        simpler = [name for name, values in nests.items() if values.get(shape.name) == bound.limit]
        if simpler and bound.limit == shape.high and structure.regimes == 1:
            nearest = DISTRIBUTIONS[min(simpler, key=lambda name: len(nests[name]))]
            return msg(" {title} errors would do as well.", title=nearest.title)
    if any(bound.bounds in structure.everywhere(name) for name in roles_of(structure.equation).exponents):
        return msg(" The data do not settle this power. Consider fixing it.")
    return ""
