"""The options of `diagnose`, `compare`, `forecast` and `backtest`."""

import argparse
from copy import copy
from dataclasses import replace
from itertools import product

from engine.analysis.options import Candidate, unique_name
from engine.cli import arguments
from engine.data.numbers import parse_number
from engine.document import edits
from engine.document.analyses import analyse, with_analysis
from engine.document.state import Document, Kept
from engine.formula.constraint import parse_constraints
from engine.formula.equation import CONSTANTS, regressor_index
from engine.model.catalogue import find_entry
from engine.model.structure import check_regressors
from engine.report import InputError, Progress, Report

REPEATABLE = ("variance", "dist", "regimes", "mean")


def analysed(document: Document, name: str, progress: Progress) -> tuple[Document, Report]:
    analysis = analyse(document, name, progress)
    return with_analysis(document, name, analysis), analysis.report


def with_options(given: argparse.Namespace, document: Document, name: str) -> Document:
    saved = getattr(document.options, name)
    changes = {key: value for key in vars(saved) if (value := getattr(given, key, None)) is not None}
    for key in changes.keys() & {"level", "position"}:
        changes[key] = parse_number(changes[key])
    if "future" in changes:
        changes["future"] = dict(_coming(text, document) for text in changes["future"])
    return edits.with_options(document, name, **changes)


def _coming(text: str, document: Document) -> tuple[str, tuple[float, ...]]:
    column, _, values = text.rpartition("=")
    name, chosen = document.dataset.column(column.strip()).name, document.selection
    if name not in (*chosen.x, *chosen.mean_x):
        raise InputError(
            f"--future names '{name}', which is no regressor of the model. Give it with --x or --mean-x."
        )
    return name, tuple(map(parse_number, values.replace(";", " ").split()))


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
    regressors = find_entry(own.variance or document.model.variance).equation.regressors
    own.x = (given.x or [])[: max((regressor_index(name) + 1 for name in regressors), default=0)]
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
