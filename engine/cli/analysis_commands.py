"""The command of each analysis. What it does with the model options follows from what the analysis uses."""

import argparse
from copy import copy
from dataclasses import replace
from itertools import product
from typing import Any

from engine.analysis.options import Candidate, unique_name
from engine.analysis.spec import Spec, Uses
from engine.cli import arguments
from engine.cli.flags import given_values
from engine.data.selection import select
from engine.document import edits
from engine.document.analyses import analyse, with_analysis
from engine.document.options import SPECS
from engine.document.solving import solve
from engine.document.state import Document, Kept
from engine.formula.constraint import parse_constraints
from engine.formula.equation import CONSTANTS, regressor_index
from engine.model.catalogue import find_entry
from engine.model.structure import check_regressors
from engine.report import Progress, Report
from engine.study.options import HERE, Place

REPEATABLE = ("variance", "dist", "regimes", "mean", "in_mean", "transform")
_OF_THE_MODEL = (
    *REPEATABLE,
    "init",
    "start",
    "fix",
    "constraint",
    "without",
    "method",
    "x",
    "mean_x",
    "targeting",
)


def run(
    spec: Spec, given: argparse.Namespace, document: Document, progress: Progress
) -> tuple[Document, Report]:
    document = with_flags(given, _set_up(spec, given, document), spec.name)
    if Uses.SOLUTION in spec.uses:
        document, report = analysed(solved(document, progress), spec.name, progress)
        return document, _with_the_fit(document, report)
    if Uses.SOLUTION_IF_ANY in spec.uses and any(getattr(given, part) for part in _OF_THE_MODEL):
        document = solved(document, progress)
    return analysed(document, spec.name, progress)


def _set_up(spec: Spec, given: argparse.Namespace, document: Document) -> Document:
    if Uses.TICKED in spec.uses:
        changed, listed = with_candidates(given, document), any(getattr(given, part) for part in REPEATABLE)
        if given.method and spec.name == "compare":
            changed = edits.with_options(changed, spec.name, by_likelihood=False)
        return replace(changed, models=document.models) if document.models and not listed else changed
    if Uses.RIVALS in spec.uses:
        document = with_candidates(given, document)
        return edits.with_options(document, spec.name, candidates=len(document.models) > 1)
    if Uses.MODEL in spec.uses:
        return arguments.applied(given, document)
    return arguments.without_a_model(given, document)


def _with_the_fit(document: Document, report: Report) -> Report:
    """A terminal has no page of results beside this one, so the answer carries the fit and the doubts about it."""
    from engine.estimate.problem import pose

    assert document.solution is not None
    solution, data = document.solution, select(document.dataset, document.selection)
    doubts = tuple(note for note in solution.report.notes if note.level != "info")
    fit = {
        "n": pose(document.model, data).likelihood.n,
        "converged": solution.converged,
        "params": solution.values,
    }
    return replace(report, notes=report.notes + doubts, fields={**report.fields, **fit})


def solved(document: Document, progress: Progress) -> Document:
    from engine.estimate.precompile import announce

    announce(progress)
    return document.solved(solve(document, progress))


def analysed(
    document: Document, name: str, progress: Progress, place: Place = HERE
) -> tuple[Document, Report]:
    analysis = analyse(document, name, progress, place)
    return with_analysis(document, name, analysis), analysis.report


def with_flags(given: argparse.Namespace, document: Document, name: str, **changes: Any) -> Document:
    """With the flags of the analysis's options, and other `changes` to them."""
    if (kind := SPECS[name].options) is None:
        return document
    return edits.with_options(document, name, **given_values(given, kind, document), **changes)


def with_candidates(given: argparse.Namespace, document: Document) -> Document:
    """Every combination of the repeated options as a kept model, the first of them in the panel.

    A setting that names parameters applies to the models that have them, and must suit at least one.
    """
    combinations = product(*(getattr(given, key) or [None] for key in REPEATABLE))
    each = [_narrowed(given, document, dict(zip(REPEATABLE, parts, strict=True))) for parts in combinations]
    for key in ("start", "fix", "constraint", "without", "x"):
        for text in getattr(given, key) or ():
            if not any(text in getattr(own, key) for own in each):
                setattr(
                    each[0], key, getattr(given, key)
                )  # So that the first model refuses it, as `fit` would.
    documents, candidates = [arguments.applied(own, document) for own in each], list[Candidate]()
    for own in documents:
        check_settings(own)
        candidates.append(
            replace(
                own.candidate,
                name=unique_name(own.candidate.name, (candidate.name for candidate in candidates)),
            )
        )
    return replace(documents[0], models=tuple(map(Kept, candidates)))


def _narrowed(given: argparse.Namespace, document: Document, parts: dict[str, object]) -> argparse.Namespace:
    own = copy(given)
    vars(own).update(parts)
    entry = find_entry(own.variance or document.model.variance)
    used = max((regressor_index(name) + 1 for name in entry.equation.regressors), default=0)
    own.x = (given.x or [])[: None if entry.any_regressors else used]
    own.x_lag = given.x_lag if entry.any_regressors else None
    own.start = own.fix = own.constraint = own.without = None
    structure = arguments.applied(own, document).structure
    known = {*CONSTANTS, *structure.names, *structure.own_names}
    for key in ("start", "fix"):
        setattr(
            own, key, [text for text in getattr(given, key) or () if text.partition("=")[0].strip() in known]
        )
    for key in ("constraint", "without"):
        texts = getattr(given, key) or ()
        setattr(
            own,
            key,
            [text for text in texts if all(known.issuperset(c.names) for c in parse_constraints(text))],
        )
    return own


def check_settings(document: Document) -> None:
    edits.with_model(document)
    check_regressors(document.structure, document.selection.x)
