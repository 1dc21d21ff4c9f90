"""The changes that notes suggest. A remedy is named by words, and for some by a value after " by "."""

import re
from dataclasses import replace
from typing import Any, TypeAlias

from engine.analysis import advice
from engine.data.transforms.dummies import is_dummy
from engine.distributions import DISTRIBUTIONS
from engine.document.edits import with_formula, with_limits, with_parts, with_value
from engine.document.state import Document
from engine.message import msg
from engine.model.catalogue import find_entry, plain_name
from engine.model.restrictions import constraints_of, limits_of
from engine.model.roles import roles_of
from engine.report import InputError

Change: TypeAlias = tuple[str, Document] | None
"""A button's title and the changed document; None if there is nothing of that kind left to change."""


def remedied(document: Document, remedy: str) -> Change:
    name, _, value = remedy.partition(" by ")
    try:
        return (
            _of_data(document, name, value)
            or _of_settings(document, name, value)
            or _of_parts(document, name)
        )
    except InputError:
        return None  # The model's lines do not allow it, as a mean that reads h allows no regimes.


def _of_data(document: Document, name: str, factor: str) -> Change:
    chosen = document.selection
    if name == "prices" and chosen.kind != "price":
        return msg("Treat as prices"), replace(document, selection=replace(chosen, kind="price", scale=1.0))
    if name == "differences" and chosen.kind != "difference":
        return msg("Model the changes"), replace(
            document, selection=replace(chosen, kind="difference", scale=1.0)
        )
    if name == "scale":
        return msg("Convert to percent"), replace(
            document, selection=replace(chosen, scale=chosen.scale * float(factor))
        )
    return None


def _of_settings(document: Document, name: str, subject: str) -> Change:
    structure = document.structure
    if name == "negative" and subject in structure.names:
        highest = limits_of(subject, constraints_of(document.model, structure))[1]
        return msg("Allow a negative {subject}", subject=subject), with_limits(
            document, subject, (None, highest)
        )
    if name == "same row" and (subject, 1) in structure.equation.series:
        if structure.entry.any_regressors and _only_dummies(document):
            return msg("Use the marked rows"), with_parts(document, x_lag=0)
        formula = re.sub(rf"\b{re.escape(subject)}\s*\[\s*-\s*1\s*\]", subject, structure.equation.text)
        return msg("Use the marked rows"), with_formula(document, formula)
    if name == "row before" and document.model.x_lag == 0:
        return msg("Use the row before"), with_parts(document, x_lag=1)
    powers = [power for power, usual in roles_of(structure.equation).exponents.items() if usual == 2]
    if name == "power of one" and powers:
        for each in structure.everywhere(powers[0]):
            document = with_value(document, each, 1.0, fixed=True)
        return msg("Fix {power} at 1", power=powers[0]), document
    return None


def _only_dummies(document: Document) -> bool:
    """One lag holds for all regressors, and any other must stay on the row before."""
    return all(is_dummy(document.dataset.column(name).values) for name in document.selection.x)


def _of_parts(document: Document, name: str) -> Change:
    structure, mean = document.structure, document.structure.mean
    plain = (
        structure.entry.name != "formula"
        and not find_entry(plain_name(document.model.variance)).equation.regressors
    )
    variances = {
        "more shocks": advice.richer_variance(structure),
        "asymmetry": advice.asymmetric_variance(structure),
        "gjr": advice.with_its_regressors(structure, "gjr" if plain else None),
        "igarch": advice.with_its_regressors(structure, "igarch" if plain else None),
    }
    means = {
        "one more lag": advice.for_mean(structure) and _mean(mean.ar + 1, mean.ma),
        "fewer lags": _mean(mean.ar - 1, mean.ma - 1) if mean.ar and mean.ma else None,
    }
    changes: dict[str, tuple[str, str, Any]] = {
        **{
            dist.remedy: (dist.offer, "dist", dist.name)
            for dist in DISTRIBUTIONS.values()
            # Symmetric errors are a step up only from those that have no shape at all.
            if dist.skewed or not structure.dist.shapes
        },
        "two regimes": (msg("Try two regimes"), "regimes", 2 if structure.regimes == 1 else None),
        **{
            key: (msg("Try {name}", name=_variance_title(text)), "variance", text)
            for key, text in variances.items()
            if text
        },
        **{
            key: (
                msg("Try a constant mean")
                if text == "constant"
                else msg("Try an {name} mean", name=text.upper()),
                "mean",
                text,
            )
            for key, text in means.items()
            if text
        },
    }
    title, part, value = changes.get(name, ("", "", None))
    replaced = {
        "mean": not structure.has_chosen_mean,
        "dist": structure.equation.has_own_likelihood or structure.entry.errors,
    }
    if not value or replaced.get(part) or getattr(document.model, part) == value:
        return None
    return title, with_parts(document, **{part: value})


def _variance_title(name: str) -> str:
    """The name is shorter, where it is a known abbreviation."""
    entry = find_entry(name)
    return entry.title if entry.equation.measurements else name.upper()


def _mean(ar: int, ma: int) -> str:
    return f"arma({ar},{ma})" if ar and ma else f"ar({ar})" if ar else f"ma({ma})" if ma else "constant"
