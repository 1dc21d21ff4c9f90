"""The bounds and constraints in force for a model: its defaults, as the user has changed them."""

from collections.abc import Iterable
from functools import lru_cache

from engine.data.numbers import parse_number
from engine.formula.constraint import Constraint, parse_constraints
from engine.formula.equation import ENEG
from engine.formula.expression import Node, number, parameter, simplify
from engine.formula.parser import FormulaError
from engine.message import msg
from engine.model import transitions
from engine.model.spec import Limit, Model
from engine.model.structure import Structure
from engine.report import InputError, listing


def default_constraints(structure: Structure, fixed: Iterable[str] = ()) -> list[Constraint]:
    always, unless_fixed = _defaults(structure)
    held = _everywhere(structure, fixed)
    return [*always, *(c for c in unless_fixed if not held.issuperset(c.names))]


def _everywhere(structure: Structure, names: Iterable[str]) -> set[str]:
    return {each for name in names for each in structure.everywhere(name)}


@lru_cache(maxsize=256)
def _defaults(structure: Structure) -> tuple[list[Constraint], list[Constraint]]:
    always = [
        # With symmetric errors ENEG is a half, and is written as users know it.
        *(
            text if structure.dist.skewed else text.replace("*ENEG", "/2")
            for text in structure.entry.constraints
        ),
        *structure.dist.constraints,
        *transitions.constraints(structure.regimes),
    ]
    return parsed(structure, always), parsed(structure, structure.entry.unless_fixed)


@lru_cache(maxsize=1024)
def identity(structure: Structure, constraint: Constraint) -> Node:
    """What tells one default constraint from another. A cap is the same one with a half in place of ENEG."""
    halves = {parameter(name): number(0.5) for name in structure.everywhere(ENEG.value)}
    return simplify(constraint.slack, halves)


def kept_defaults(model: Model, structure: Structure) -> list[Constraint]:
    """The defaults that the user has neither left out nor replaced."""
    dropped = {identity(structure, c): c for c in parsed(structure, model.without)}
    defaults = default_constraints(structure, model.fix)
    if dropped:
        known = {identity(structure, c) for c in default_constraints(structure)}
        for constraint in (c for key, c in dropped.items() if key not in known):
            choices = listing((f"'{c.text}'" for c in defaults), most=20) or "none"
            raise InputError(
                msg(
                    "'{text}' is not a default constraint. The defaults are {choices}.",
                    text=constraint.text,
                    choices=choices,
                )
            )
        defaults = [c for c in defaults if identity(structure, c) not in dropped]
    replaced = _everywhere(structure, model.bounds)
    return [c for c in defaults if c.bounds not in replaced]


def user_bounds(model: Model, structure: Structure) -> list[Constraint]:
    bounds = structure.spread(model.bounds, msg("A bound"))
    limits = [
        (name, sign, limit) for name, pair in bounds.items() for sign, limit in zip("><", pair, strict=True)
    ]
    return parsed(structure, filter(None, (bound_text(*limit) for limit in limits)))


def constraints_of(model: Model, structure: Structure) -> tuple[Constraint, ...]:
    found = [
        *kept_defaults(model, structure),
        *user_bounds(model, structure),
        *parsed(structure, model.constraints),
    ]
    return tuple(dict.fromkeys(found))


def bound_text(name: str, sign: str, limit: Limit) -> str | None:
    """`omega > 0` for ("omega", ">", ">0"); a bare number allows the limit itself."""
    text = "" if limit is None else str(limit).strip().replace("≥", ">=").replace("≤", "<=")
    if text in ("", "-inf" if sign == ">" else "inf"):
        return None
    strict = text.startswith(sign) and not text.startswith(sign + "=")
    value = parse_number(text.removeprefix(sign).removeprefix("="))
    return f"{name} {sign}{'' if strict else '='} {value:.15g}"


def parsed(structure: Structure, texts: Iterable[str]) -> list[Constraint]:
    return [constraint for text in texts for constraint in _parsed(structure, text)]


@lru_cache(maxsize=1024)
def _parsed(structure: Structure, text: str) -> tuple[Constraint, ...]:
    try:
        constraints = tuple(c for each in structure.texts_of(text) for c in parse_constraints(each))
    except FormulaError as error:
        raise FormulaError(
            msg("In the constraint '{text}': {error}", text=text[:80], error=error), error.start, error.end
        ) from None
    names = [name for c in constraints for name in c.names if parameter(name) not in structure.constants]
    structure.check_names(names, msg("The constraint '{text}'", text=text))
    return constraints


def limits_of(name: str, constraints: Iterable[Constraint]) -> tuple[str | None, str | None]:
    """A parameter's minimum and maximum as they are typed: "0" allows zero and ">0" does not."""
    texts = {c.is_lower: f"{c.relation * c.strict}{c.limit:.15g}" for c in constraints if c.bounds == name}
    return texts.get(True), texts.get(False)
