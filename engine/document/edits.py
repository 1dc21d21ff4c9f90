"""Edits that touch several settings at once, so that a document never names a parameter that it lacks."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from engine.data.reshape import with_column
from engine.data.selection import Selection
from engine.document.state import Document
from engine.formula.constraint import Constraint, parse_constraints
from engine.formula.equation import regressor_index
from engine.formula.parser import EABS
from engine.model.catalogue import find_entry
from engine.model.restrictions import constraints_of, default_constraints, limits_of
from engine.model.spec import Limit, Model
from engine.model.structure import Structure, structure_of


def structure(document: Document) -> Structure:
    return structure_of(document.model, len(document.selection.mean_x))


def with_model(document: Document, **changes: Any) -> Document:
    """Raises InputError, leaving the document as it was, if the new settings make no model."""
    changed = replace(document, model=replace(document.model, **changes))
    constraints_of(changed.model, structure(changed))
    return changed


def with_parts(document: Document, **parts: Any) -> Document:
    """Another mean, variance, errors or start-up. The settings of a part that is replaced go with it."""
    old = structure(document)
    forgotten = [
        *(old.equation.parameters if "variance" in parts else ()),
        *(old.dist.start if "dist" in parts else ()),
    ]
    return _tidied(replace(document, model=replace(document.model, **parts)), forgotten)


def with_formula(document: Document, formula: str) -> Document:
    """An edited formula keeps the values, bounds and constraints of the parameters that it still has."""
    old, model = structure(document), document.model
    if formula.strip() == old.equation.text:
        return document
    if find_entry(formula).name != "formula":
        return with_parts(document, variance=formula.strip())
    in_force = constraints_of(model, old)
    inherited = [
        c for c in default_constraints(old) if c in in_force and set(c.names).isdisjoint(old.dist.start)
    ]
    bounds = {c.bounds: limits_of(c.bounds, inherited) for c in inherited if c.bounds} | dict(model.bounds)
    constraints = (*(c.text for c in inherited if not c.bounds), *model.constraints)
    return _tidied(
        replace(document, model=replace(model, variance=formula, bounds=bounds, constraints=constraints))
    )


def with_selection(document: Document, selection: Selection) -> Document:
    changed = replace(document, selection=selection)
    if selection.mean_x == document.selection.mean_x:
        return changed
    return _tidied(changed, [f"b{i + 1}" for i in range(len(document.selection.mean_x))])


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
    own = [c.text for line in model.constraints for c in parse_constraints(line)]
    without = list(model.without)
    if old is not None and old.text in own:
        own.remove(old.text)
    elif old is not None:
        without.append(old.text)
    return with_model(document, constraints=[*own, *filter(None, [text])], without=without)


def with_defaults(document: Document) -> Document:
    """As Solver's Reset All: the model stays, and its values, bounds and constraints are the defaults."""
    return with_model(document, start={}, fix={}, bounds={}, constraints=(), without=())


def _tidied(document: Document, forgotten: Collection[str] = ()) -> Document:
    model = document.model
    if model.init == "long-run" and find_entry(model.variance).long_run is None:
        model = replace(model, init=Model.init)
    new = structure_of(replace(model, fix={}), len(document.selection.mean_x))
    known = {*new.names, EABS.value}
    defaults = {c.text for c in default_constraints(new)}
    model = replace(
        model,
        **{
            key: {
                name: value
                for name, value in getattr(model, key).items()
                if name in known and name not in forgotten
            }
            for key in ("start", "fix", "bounds")
        },
        constraints=[
            c.text
            for text in model.constraints
            for c in parse_constraints(text)
            if known.issuperset(c.names) and c.text not in defaults
        ],
        without=[text for text in model.without if text in defaults],
    )
    wanted = max((regressor_index(name) + 1 for name in new.equation.regressors), default=0)
    return replace(
        document, model=model, selection=replace(document.selection, x=document.selection.x[:wanted])
    )


def with_squared(document: Document, index: int) -> Document:
    """With the square of a variance regressor as a new column, used in its place."""
    dataset, chosen = document.dataset, document.selection.x
    name = f"{chosen[index]} squared"
    if name not in (column.name for column in dataset.columns):
        dataset = with_column(dataset, name, dataset.column(chosen[index]).values ** 2)
    selection = replace(document.selection, x=(*chosen[:index], name, *chosen[index + 1 :]))
    return replace(document, dataset=dataset, selection=selection)
