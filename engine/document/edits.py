"""Edits that touch several settings at once, so that a document never names a parameter that it lacks."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from engine.analysis.options import Candidate, unique_name
from engine.data.selection import Selection, settle
from engine.document.state import Document, Kept
from engine.formula.constraint import Constraint, parse_constraints, rename
from engine.formula.equation import Equation, regressor_index
from engine.formula.lines import CONSTANTS
from engine.message import msg
from engine.model import transitions
from engine.model.assembly import system_of
from engine.model.catalogue import Entry, find_entry
from engine.model.restrictions import constraints_of, default_constraints, identity, limits_of, parsed
from engine.model.spec import Limit, Model, as_typed_out, with_default_settings
from engine.model.structure import structure_of
from engine.report import InputError

T = TypeVar("T")


def with_model(document: Document, **changes: Any) -> Document:
    """Raises InputError, leaving the document as it was, if the new settings make no model."""
    changed = replace(document, model=replace(document.model, **changes))
    constraints_of(changed.model, changed.structure)
    return changed


def with_parts(document: Document, **parts: Any) -> Document:
    """Another mean, variance, errors, start-up or number of regimes. A replaced part's settings go with it."""
    old = document.structure
    if "variance" in parts:
        _refuse_cells(find_entry(parts["variance"]).equation)
        parts = _still_possible(document.model, find_entry(parts["variance"])) | parts
    replaced = [
        *(old.equation.parameters if "variance" in parts else ()),
        *["premium"] * ("in_mean" in parts),
        *["kappa"] * ("transform" in parts),
        *(old.dist.start if "dist" in parts else ()),
    ]
    if parts.get("regimes", old.regimes) != old.regimes:
        document = _as_one_regime(document)
    forgotten = [each for name in replaced for each in (name, *old.everywhere(name))]
    return tidied(replace(document, model=replace(document.model, **parts)), forgotten)


def _still_possible(model: Model, entry: Entry) -> dict[str, Any]:
    """The options that another variance model cannot keep, as it needs them."""
    changes: dict[str, Any] = {"in_mean": None, "transform": None} if entry.equation.mean else {}
    changes |= {} if entry.target else {"targeting": False}
    changes |= {} if entry.any_regressors else {"x_lag": Model.x_lag}
    return changes | ({"dist": entry.errors} if entry.errors not in (None, model.dist) else {})


def _refuse_cells(equation: Equation) -> None:
    """With no series at all, names such as D6 are cells. As parameters they would give a constant variance."""
    cells = [name for name in equation.parameters if re.fullmatch(r"[A-Za-z](?![01]$)[0-9]+", name)]
    if cells and not equation.series:
        raise InputError(
            msg(
                "The formula names the cell '{cell}', which only the window's editor can look up. Write "
                "e[-1] for the residual of the row before, and h[-1] for its variance.",
                cell=cells[0],
            )
        )


def _as_one_regime(document: Document) -> Document:
    """The first regime's settings under their plain names, which then hold in every regime. Starts are dropped."""
    old, model = document.structure, document.model
    plain = {old.in_regime(name, 0): name for name in (*old.single.names, *CONSTANTS, *old.equation.derived)}
    plain |= {name: name for name in plain.values()}

    def keys(settings: Mapping[str, T]) -> dict[str, T]:
        return {plain[name]: value for name, value in settings.items() if name in plain}

    def texts(lines: Sequence[str]) -> list[str]:
        return [rename(c.text, plain) for c in parsed(old, lines) if plain.keys() >= set(c.names)]

    model = replace(model, start={}, fix=keys(model.fix), bounds=keys(model.bounds))
    model = replace(model, constraints=texts(model.constraints), without=texts(model.without))
    return replace(
        document, model=model, method=replace(document.method, priors=keys(document.method.priors))
    )


def with_formula(document: Document, formula: str) -> Document:
    """An edited formula keeps the values, bounds and constraints of the parameters that it still has."""
    old, model = document.structure, document.model
    if (entry := find_entry(formula)).name != "formula":
        return with_parts(document, variance=formula.strip())
    if entry.equation.texts == old.equation.texts:
        return document
    in_force = constraints_of(model, old)
    # A likelihood of one's own may go on using the errors' parameters, and then needs their limits.
    errors = () if entry.equation.has_own_likelihood else old.dist.constraints
    others = {c.text for c in parsed(old, [*errors, *transitions.constraints(old.regimes)])}
    inherited = [c for c in default_constraints(old) if c in in_force and c.text not in others]
    bounds = {c.bounds: limits_of(c.bounds, inherited) for c in inherited if c.bounds} | dict(model.bounds)
    dist = old.dist.name if old.entry.errors else model.dist
    constraints = (*(c.text for c in inherited if not c.bounds), *model.constraints)
    return tidied(
        replace(
            document,
            model=replace(as_typed_out(model, formula), dist=dist, bounds=bounds, constraints=constraints),
        )
    )


def with_selection(document: Document, selection: Selection) -> Document:
    changed = replace(document, selection=selection)
    if selection.mean_x == document.selection.mean_x:
        return changed if changed.structure is document.structure else tidied(changed)
    return tidied(changed, [f"b{i + 1}" for i in range(len(document.selection.mean_x))])


def with_options(document: Document, name: str, **changes: Any) -> Document:
    """With settings of the analysis `name` changed."""
    own = replace(getattr(document.options, name), **changes)
    return replace(document, options=replace(document.options, **{name: own}))


def with_value(document: Document, name: str, value: float, fixed: bool) -> Document:
    start, fix = (
        {k: v for k, v in values.items() if k != name}
        for values in (document.model.start, document.model.fix)
    )
    (fix if fixed else start)[name] = value
    return with_model(document, start=start, fix=fix)


def with_limits(document: Document, name: str, limits: tuple[Limit, Limit]) -> Document:
    return with_model(document, bounds={**document.model.bounds, name: limits})


def with_constraint(document: Document, old: Constraint | None, text: str | None) -> Document:
    """Add, change or delete a constraint, whether a default or the user's own."""
    model = document.model
    own = [c.text for c in parsed(document.structure, model.constraints)]
    without = list(model.without)
    if old is not None and old.text in own:
        own.remove(old.text)
    elif old is not None:
        without.append(old.text)
    return with_model(document, constraints=[*own, *filter(None, [text])], without=without)


def with_defaults(document: Document) -> Document:
    """As Solver's Reset All: the model stays, and its values, bounds and constraints are the defaults."""
    return replace(document, model=with_default_settings(document.model))


def tidied(document: Document, forgotten: Collection[str] = ()) -> Document:
    """With settings only for parameters that exist, each under its own name: `nu_1` and `nu_2` for `nu`."""
    model = document.model
    counts = len(document.selection.mean_x), len(document.selection.x)
    new = structure_of(replace(model, fix={}, init=Model.init), *counts)
    if model.init == "long-run" and new.entry.long_run is None:
        model = replace(model, init=Model.init)
    new = structure_of(replace(model, fix={}), *counts)
    system_of(new)  # It refuses a statistic that is made from itself.
    known = {*new.names, *(constant.value for constant in new.constants)}
    defaults = {c.text for c in default_constraints(new)}

    def keys(settings: Mapping[str, T]) -> dict[str, T]:
        kept = [
            name for name in settings if name not in forgotten and {*new.everywhere(name)} <= {*new.names}
        ]
        return new.spread({name: settings[name] for name in kept}, msg("A setting"))

    def texts(lines: Sequence[str]) -> list[str]:
        each = (text for line in lines for text in new.texts_of(line))
        return [text for text in each if known.issuperset(parse_constraints(text)[0].names)]

    droppable = {identity(new, c) for c in default_constraints(new)}
    without = [
        text for text in texts(model.without) if identity(new, parse_constraints(text)[0]) in droppable
    ]
    constraints = [text for text in texts(model.constraints) if text not in defaults or text in without]
    model = replace(model, start=keys(model.start), fix=keys(model.fix), bounds=keys(model.bounds))
    model = replace(model, constraints=constraints, without=without)
    document = replace(document, method=replace(document.method, priors=keys(document.method.priors)))
    wanted = max((regressor_index(name) + 1 for name in new.equation.regressors), default=0)
    return replace(
        document, model=model, selection=replace(document.selection, x=document.selection.x[:wanted])
    )


def with_candidate(document: Document, candidate: Candidate) -> Document:
    """With that model in the Solver panel."""
    selection = settle(document.dataset, replace(document.selection, x=candidate.x, mean_x=candidate.mean_x))
    return tidied(replace(document, model=candidate.model, selection=selection))


def with_kept_model(document: Document, index: int) -> Document:
    return with_candidate(document, document.models[index].candidate)


def without_kept(document: Document, index: int) -> Document:
    return replace(document, models=document.models[:index] + document.models[index + 1 :])


def with_kept_first(document: Document, index: int) -> Document:
    return replace(
        document, models=(replace(document.models[index], ticked=True), *without_kept(document, index).models)
    )


def with_kept_changed(document: Document, index: int, name: str, ticked: bool) -> Document:
    models, old = list(document.models), document.models[index].candidate
    name = unique_name(
        " ".join(name.split()) or old.name,
        (kept.candidate.name for kept in without_kept(document, index).models),
    )
    models[index] = Kept(replace(old, name=name), ticked)
    return replace(document, models=tuple(models))
