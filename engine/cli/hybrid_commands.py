"""The `realized`, `hybrid`, `glar` and `predict` commands, and their options."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from engine.cli import arguments
from engine.cli.analysis_options import analysed
from engine.data.numbers import parse_number
from engine.data.transforms.realized import realized_report
from engine.document import edits, nets
from engine.document.opening import with_step
from engine.document.state import DataStep, Document
from engine.hybrid.options import CELLS, Feed, Search, Target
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
    add("--cell", choices=list(CELLS), help="default lstm")
    add("--window", type=int, metavar="ROWS", help="how far the net looks back (default 12)")
    add("--validation", type=int, metavar="PERCENT", help="default 10")
    add("--test", type=int, metavar="PERCENT", help="default 20")
    add = made["glar"].add_argument
    add("--test", type=int, metavar="ROWS", help="default 24")
    add("--lags", type=int, metavar="COUNT", help="default: by AIC")
    add("--differences", type=int, metavar="COUNT", help="default: until the ADF test rejects")
    add("--seed", type=arguments.seed, help="default 0")
    for name in ("hybrid", "glar"):
        add_search_options(made[name])
    add = made["predict"].add_argument
    add("--target", "--rv", metavar="COLUMN", help="what the net forecasts, if it has another name here")
    add("--input", action="append", metavar="COLUMN", help="for a net made elsewhere; repeat for each input")
    add(
        "--window",
        type=int,
        metavar="ROWS",
        help="for a net made elsewhere that takes any length (default 12)",
    )


def add_search_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--units", type=int, action="append", metavar="COUNT", help="of the first layer; repeat to search")
    add("--rate", action="append", metavar="NUMBER", help="the learning rate; repeat to search")
    add("--epochs", type=int, metavar="COUNT", help="at most")


def search_of(given: Namespace, saved: Search) -> Search:
    units, rates = given.units and tuple(given.units), given.rate and tuple(map(parse_number, given.rate))
    return replace(saved, **arguments.present({"units": units, "rates": rates, "epochs": given.epochs}))


def _picked(given: Namespace, *keys: str) -> dict[str, Any]:
    return arguments.present({key: getattr(given, key) for key in keys})


def realized(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = replace(document, selection=arguments.selection(given, document))
    step = DataStep("realized", document.selection.column or "", minutes=given.minutes)
    document = with_step(document, step, progress)
    return document, realized_report(document.dataset)


def hybrid(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = arguments.applied(given, nets.with_setup(document, True) if given.published else document)
    if (given.high is None) != (given.low is None) or bool(given.rv) + bool(given.high) + given.absolute > 1:
        raise InputError("Give one target: --rv, or --high with --low, or --absolute.")
    saved, changes = document.options.hybrid, _picked(given, "cell", "window", "validation", "test")
    if given.rv or given.high or given.absolute:
        changes["target"] = Target(given.rv, given.high, given.low)
    document = edits.with_options(document, "hybrid", search=search_of(given, saved.search), **changes)
    return analysed(document, "hybrid", progress)


def glar(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    saved, changes = document.options.glar, _picked(given, "test", "lags", "differences")
    x, given.x = tuple(given.x or saved.x), None
    method = replace(document.method, **_picked(given, "seed"))
    document = replace(document, selection=arguments.selection(given, document), method=method)
    document = edits.with_options(document, "glar", x=x, search=search_of(given, saved.search), **changes)
    return analysed(document, "glar", progress)


def predict(given: Namespace, document: Document, progress: Progress) -> tuple[Document, Report]:
    document = nets.with_net(document, nets.read_net(given.net))
    feeds = given.input and tuple(map(_feed, given.input))
    changes = arguments.present({"series": given.column, "feeds": feeds}) | _picked(given, "target", "window")
    document = replace(
        nets.with_net_changed(document, **changes), selection=arguments.selection(given, document)
    )
    return analysed(document, "predict", progress)


def _feed(text: str) -> Feed:
    parts = re.fullmatch(r"(.+)\[(?:-(\d{1,6})|0)\]", text.strip())
    return Feed(parts[1].strip(), int(parts[2] or 0)) if parts else Feed(text)
