"""The `realized`, `hybrid`, `glar` and `predict` commands, and their options."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.cli import arguments
from engine.cli.analysis_commands import analysed, with_flags
from engine.cli.flags import add_flags, given_values
from engine.data.summary import realized_report
from engine.document import nets
from engine.document.opening import with_step
from engine.document.state import DataStep, Document
from engine.hybrid.options import Feed, GlarOptions, HybridOptions, Net, Search, Target
from engine.report import InputError, Progress, Report


def add_options(made: Mapping[str, ArgumentParser]) -> None:
    made["realized"].add_argument("--minutes", type=int, help="default 5, or the file's own step if longer")
    add = made["hybrid"].add_argument
    add(
        "--rv",
        metavar="COLUMN",
        help="realized volatility (default: detected, else the range, else |return|)",
    )
    add("--high", metavar="COLUMN", help="with --low, the day's range as the target")
    add("--low", metavar="COLUMN")
    add("--absolute", action="store_true", help="the absolute return as the target")
    add("--published", action="store_true", help="the published inputs, search and GARCH model")
    for name, defaults in (("hybrid", HybridOptions()), ("glar", GlarOptions())):
        add_flags(made[name], defaults)
        add_flags(made[name], defaults.search)
    add = made["predict"].add_argument
    add("--target", "--rv", metavar="COLUMN", help="what the net forecasts, if it has another name here")
    add("--input", action="append", metavar="COLUMN", help="for a net made elsewhere; repeat for each input")
    add_flags(made["predict"], Net("", b""))


def search_of(given: Namespace, document: Document, saved: Search) -> Search:
    return replace(saved, **given_values(given, Search, document))


def realized(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = replace(document, selection=arguments.selection(given, document))
    step = DataStep("realized", document.selection.column or "", minutes=given.minutes)
    document = with_step(document, step, progress)
    return document, realized_report(document.dataset)


def hybrid(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = arguments.applied(given, nets.with_setup(document, True) if given.published else document)
    if (given.high is None) != (given.low is None) or bool(given.rv) + bool(given.high) + given.absolute > 1:
        raise InputError("Give one target: --rv, or --high with --low, or --absolute.")
    changes: dict[str, Any] = {"search": search_of(given, document, document.options.hybrid.search)}
    if given.rv or given.high or given.absolute:
        changes["target"] = Target(given.rv, given.high, given.low)
    return analysed(with_flags(given, document, "hybrid", **changes), "hybrid", progress)


def glar(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    search = search_of(given, document, document.options.glar.search)
    document = with_flags(given, document, "glar", search=search)
    given.x = None  # They are GLAR's regressors, and not those of the panel's model.
    return analysed(arguments.without_a_model(given, document), "glar", progress)


def predict(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = nets.with_net(document, nets.read_net(given.net))
    feeds = given.input and tuple(map(_feed, given.input))
    changes = arguments.present({"series": given.column, "feeds": feeds, "target": given.target})
    changes |= given_values(given, Net, document)
    document = replace(
        nets.with_net_changed(document, **changes), selection=arguments.selection(given, document)
    )
    return analysed(document, "predict", progress)


def _feed(text: str) -> Feed:
    parts = re.fullmatch(r"(.+)\[(?:-(\d{1,6})|0)\]", text.strip())
    return Feed(parts[1].strip(), int(parts[2] or 0)) if parts else Feed(text)
