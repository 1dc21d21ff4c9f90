"""The `study`, `batch` and `anova` commands, and their options."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.cli import analysis_commands, arguments
from engine.cli.analysis_commands import analysed, with_flags
from engine.cli.flags import add_flags, given_values
from engine.cli.hybrid_commands import search_of
from engine.document import edits, studies
from engine.document.options import AnalysisOptions
from engine.document.solving import solve
from engine.document.state import Document
from engine.files.kinds import is_project
from engine.options import declared
from engine.report import InputError, Progress, Report
from engine.study.options import FACTORIALS, HERE, Place, Regime
from engine.study.spec import STUDIES

_FIGURES = [*declared(Regime)]


def add_options(made: Mapping[str, ArgumentParser]) -> None:
    defaults = AnalysisOptions()
    for name in ("simulate", "recovery", "factorial", "anova"):
        add_flags(made[name], getattr(defaults, name))
    for name in STUDIES:
        add = (running := made[name].add_argument_group("running")).add_argument
        add_flags(running, HERE)
        add(
            "--resume",
            nargs="?",
            const="",
            metavar="FILE",
            help="go on with a stopped run; or keep this run in FILE",
        )
    add = made["factorial"].add_argument
    add("--preset", choices=list(FACTORIALS), help="default published, which takes hours")
    add("--set", action="append", metavar="NAME=VALUE", help="a figure of the process, such as beta_1=0.086")
    add_flags(made["factorial"], defaults.factorial.net.search)


def blank_document() -> Document:
    """For a command with no data of its own. Its variance is 1, which the default values are multiples of."""
    from engine.study.simulate.compute import RETURN

    return studies.simulated_document("They only stand in for data", {RETURN: np.resize([1.0, -1.0], 1000)})


def _run(given: Namespace, document: Document, name: str, progress: Progress) -> tuple[Document, Report]:
    if given.workers is not None and given.scheduler:
        raise InputError(
            "--workers is for this computer, and a cluster has its own. Leave one of the two out."
        )
    place = Place(
        **given_values(given, Place, document),
        checkpoint=Path(given.resume) if given.resume else None,
        must_resume=given.resume == "",
        must_succeed=name == "batch",
    )
    if name != "batch":
        print(studies.time_estimate_of(document, name, place, progress), file=sys.stderr, flush=True)
    return analysed(document, name, progress, place)


def _at_true_values(given: Namespace, document: Document, progress: Progress) -> Document:
    """With a file and no values given, the model's estimates on that file. With neither, the published design."""
    if given.file is None and given.variance is None:
        document = studies.with_box_cox_design(document)
    document = arguments.applied(given, document)
    if given.file is None or document.model.start:
        return document
    return document.solved(solve(document, progress))


def simulate(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = _at_true_values(given, document, progress)
    return analysed(with_flags(given, document, "simulate"), "simulate", progress)


def recovery(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = _at_true_values(given, document, progress)
    return _run(given, with_flags(given, document, "recovery"), "recovery", progress)


def factorial(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    options = FACTORIALS[given.preset] if given.preset else document.options.factorial
    process = list(options.process)
    for name, value in arguments.assignments(given.set or (), "--set").items():
        figure, _, regime = name.rpartition("_")
        if figure not in _FIGURES or regime not in ("1", "2"):
            raise InputError(
                f"--set has no figure '{name}'. Choose from {', '.join(_FIGURES)}, with _1 or _2 after it."
            )
        process[int(regime) - 1] = replace(process[int(regime) - 1], **{figure: value})
    net = replace(options.net, search=search_of(given, document, options.net.search))
    options = replace(options, process=(process[0], process[1]), net=net)
    document = edits.with_options(arguments.without_a_model(given, document), "factorial", **vars(options))
    return _run(given, with_flags(given, document, "factorial"), "factorial", progress)


def batch(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    """Every file is a member like any other, so the document's own data only give the regressors their names."""
    from engine.data.transforms.reshape import with_column

    wanted, kind, given.column, given.kind = given.column and tuple(given.column), given.kind, None, None
    for name in dict.fromkeys((*(given.x or ()), *(given.mean_x or ()))):
        document = replace(
            document, dataset=with_column(document.dataset, name, document.dataset.columns[0].values)
        )
    document = edits.with_options(
        analysis_commands.with_candidates(given, document),
        "batch",
        columns=(),
        files=tuple(path.absolute() for path in given.files),
        file_columns=wanted,
        reading=arguments.read_options(given),
        kind=kind,
        candidates=True,
    )
    return _run(given, document, "batch", progress)


def anova(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = with_flags(given, document, "anova")
    if given.column is None and not is_project(given.file):
        used = {
            document.dataset.labels(name)[0]
            for name in (*(given.factor or ()), *filter(None, [given.subject]))
        }
        given.column = next((c.name for c in reversed(document.dataset.columns) if c.name not in used), None)
    return analysed(replace(document, selection=arguments.selection(given, document)), "anova", progress)
