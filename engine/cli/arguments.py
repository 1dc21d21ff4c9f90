"""The options of each command, and their translation into the engine's settings."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NoReturn

from engine import __version__
from engine.analysis.spec import Uses
from engine.cli.flags import add_flags, given_values
from engine.data.detection.roles import default_column
from engine.data.numbers import parse_number
from engine.data.options import DATE_ORDERS, DECIMAL_MARKS, ROW_ORDERS, ReadOptions
from engine.data.selection import Selection, settle
from engine.data.typed_dates import parse_day
from engine.distributions import DISTRIBUTIONS
from engine.document import edits
from engine.document.options import SPECS
from engine.document.regressors import with_ready_made
from engine.document.state import Document
from engine.estimate.method import METHODS, Adaptation, Method, usual_burn
from engine.model.spec import Model
from engine.model.variants import IN_MEAN, TRANSFORMS
from engine.options import declared
from engine.report import InputError

ANALYSES = {spec.command.name: spec for spec in SPECS.values() if spec.command}
"""By command. The hybrid's and the studies' commands are written out."""
_ABOUT = {
    "read": "show what was understood of a file",
    "fit": "estimate a model",
    **{spec.command.name: spec.command.about for spec in SPECS.values() if spec.command},
    "realized": "turn prices within the day into daily realized volatility",
    "hybrid": "train a GARCH-LSTM to forecast volatility, and score it against simple rivals",
    "glar": "forecast a level by GLAR, ANN and GLARANN",
    "predict": "forecast with a saved net",
    "batch": "fit the same models to many columns and files",
    "anova": "analyse a table by aligned ranks",
}
_STUDIES = {
    "simulate": "draw a series from a model",
    "recovery": "simulate a model, estimate it again, and measure the errors",
    "factorial": "compare GARCH models and their hybrids on simulated series",
}


def _using(*parts: Uses) -> list[str]:
    return [name for name, spec in ANALYSES.items() if any(part in spec.uses for part in parts)]


_WITH_MODEL = ("fit", "hybrid", "batch", "simulate", "recovery", *_using(Uses.MODEL, Uses.TICKED))
_WITH_RIVALS = ("batch", *_using(Uses.TICKED, Uses.RIVALS))
_WITH_METHOD = ("fit", "recovery", "batch", *_using(Uses.METHOD))
_WITH_SEED = (*_WITH_MODEL, "glar", "factorial", *_using(Uses.SEED))
NONE = "none"
_PARTS = ("mean", "variance", "dist", "regimes", "in_mean", "transform", "x_lag", "targeting")
TRAINING = ("hybrid", "glar")
_CONSTANTS = [*declared(Adaptation)]
_SAMPLER_OPTIONS = ("iterations", "burn", "thin", "chains", "prior", "adapt")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def build_parser(
    *extras: Callable[[Mapping[str, argparse.ArgumentParser]], None],
    others: Iterable[Callable[[Any], None]] = (),
) -> argparse.ArgumentParser:
    """Each of `extras` adds the options of some commands, and each of `others` a command that reads no data."""
    about = "GARCH volatility models. With no command, or just a FILE, it opens the window."
    # No abbreviations: a later option would change what one meant.
    parser = _Parser(prog="volsheet", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"Volsheet {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    made = {
        name: commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        for name, about in _ABOUT.items()
    }
    kinds = commands.add_parser("study", help="run a simulation study").add_subparsers(
        dest="command", required=True
    )
    made |= {
        n: kinds.add_parser(n, help=text, description=text, allow_abbrev=False)
        for n, text in _STUDIES.items()
    }
    made["predict"].add_argument("net", type=Path, metavar="NET.onnx")
    for name, command in made.items():
        _data_options(command, name)
        _output_options(command, name)
        if name in _WITH_MODEL:
            _model_options(command, repeatable=name in _WITH_RIVALS)
        if name in _WITH_METHOD:
            method_options(command)
        else:
            command.set_defaults(**dict.fromkeys(("method", *_SAMPLER_OPTIONS)))
        if name in _WITH_SEED:
            command.add_argument("--seed", type=seed, help=f"for the random numbers (default {Method.seed})")
        if name in ANALYSES and (options := ANALYSES[name].options):
            add_flags(command, options())
    for add_command in others:
        add_command(commands)
    for add_options in extras:
        add_options(made)
    return parser


def _output_options(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    if name != "read":
        kinds = "an Excel workbook (.xlsx) or a project (.volsheet)" + ", or the net (.onnx)" * (
            name in TRAINING
        )
        add("--out", type=Path, metavar="FILE", help=kinds)
    if name not in ("read", "batch", "anova"):
        add("--rows", type=Path, metavar="FILE.csv", help="write the per-row columns")


def _data_options(command: argparse.ArgumentParser, name: str) -> None:
    if name == "batch":
        command.add_argument("files", type=Path, nargs="+", metavar="FILE")
        command.set_defaults(file=None)
    else:
        optional = "?" if name in ("recovery", "factorial") else None
        command.add_argument(
            "file", type=Path, nargs=optional, metavar="FILE", help="data, a project, or an exported workbook"
        )
    add = command.add_argument_group("data (what is not given is detected)").add_argument
    add("--sheet", metavar="NAME")
    add(
        "--column",
        action="append" if name == "batch" else "store",
        metavar="NAME",
        help="a column's name or letter",
    )
    add("--from", dest="first_day", metavar="YYYY-MM-DD")
    add("--to", dest="last_day", metavar="YYYY-MM-DD")
    command.set_defaults(kind=None, x=None, mean_x=None, scale=None)
    if name in ("read", *_WITH_MODEL):
        add(
            "--x",
            action="append",
            metavar="COLUMN",
            help="a regressor of the variance; repeatable. Also Monday, weekdays, 'from 2020-03-01', continuous, jump",
        )
    if name in ("read", *_WITH_MODEL):
        add("--mean-x", action="append", metavar="COLUMN", help="a regressor of the mean; repeatable")
    if name in ("read", "predict", *_WITH_MODEL, *ANALYSES):
        add("--scale", metavar="FACTOR", help="multiply the returns: 100 turns decimals into percent")
    add("--kind", choices=["price"] if name == "realized" else ["price", "return", "difference"])
    add("--date-order", choices=list(DATE_ORDERS))
    add("--decimal", choices=list(DECIMAL_MARKS), metavar="MARK", help='"." or ","')
    add("--header-row", type=int, metavar="ROW", help="0 if the columns have no names")
    add("--date-column", metavar="NAME", help='"none" reads the file without dates')
    add("--separator", metavar="CHARACTER")
    add("--encoding", metavar="NAME")
    add("--row-order", choices=list(ROW_ORDERS))
    add("--missing", metavar="NUMBER", help='a code for no value, such as -99; "none" keeps every number')
    add("--group", metavar="VALUE", help='one series of a stacked table; "each" gives each a column')


def _model_options(command: argparse.ArgumentParser, repeatable: bool) -> None:
    action = "append" if repeatable else "store"
    add = command.add_argument_group("model").add_argument
    add("--mean", action=action, help="zero, constant (default), ar(p) or arma(p,q)")
    add(
        "--variance",
        action=action,
        metavar="NAME-or-FORMULA",
        help="garch (default), gjr, egarch, ..., or 'h = ...'",
    )
    add("--dist", action=action, help=f"{', '.join(DISTRIBUTIONS)}; the default is {Model.dist}")
    add("--regimes", action=action, type=int, metavar="COUNT", help="1 (default) to 4")
    add("--in-mean", action=action, choices=[*IN_MEAN, NONE], help="a risk premium on SQRT(h), h or LN(h)")
    add("--transform", action=action, choices=[*TRANSFORMS, NONE], help="model a transform of the return")
    add(
        "--x-lag",
        type=int,
        metavar="ROWS",
        help="of the regressors of gjr-x and its like: 1 (default), or 0 for dummies",
    )
    add("--targeting", action=argparse.BooleanOptionalAction, help="set omega from the sample variance")
    add("--init", help="presample (default), first, long-run, or the first variance")
    add("--start", action="append", metavar="NAME=VALUE", help="a start value; repeatable")
    add("--fix", action="append", metavar="NAME=VALUE", help="a fixed value; repeatable")
    add("--constraint", action="append", metavar="TEXT", help="added to the defaults; repeatable")
    add("--without", action="append", metavar="TEXT", help="a default constraint to leave out; repeatable")


def method_options(command: argparse.ArgumentParser) -> None:
    add = (group := command.add_argument_group("method")).add_argument
    add("--method", choices=list(METHODS), help="maximum likelihood (default), or one of the two samplers")
    add_flags(group, Method())
    add("--prior", action="append", metavar="NAME=PRIOR", help="such as 'nu=gamma(2, 0.1)'; repeatable")
    add("--adapt", action="append", metavar="NAME=VALUE", help=f"one of {', '.join(_CONSTANTS)}; repeatable")


def seed(text: str) -> int:
    if not text.isascii() or not text.isdigit():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 0 or more")
    return int(text)


def read_options(given: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(given, field.name) for field in fields(ReadOptions)})


def present(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def selection(given: argparse.Namespace, document: Document) -> Selection:
    """The document's own, which was detected or saved, as the options change it."""
    chosen = document.selection
    if given.column is not None and document.dataset.column(given.column).name != chosen.column:
        chosen = replace(chosen, kind=None, scale=1.0)
    if given.command in ("read", "anova"):  # These fit nothing, so any column will do.
        chosen = replace(chosen, column=chosen.column or default_column(document.dataset))
    changes = {
        "column": given.column,
        "kind": given.kind,
        "start": None if given.first_day is None else parse_day(given.first_day),
        "end": None if given.last_day is None else parse_day(given.last_day),
        "x": tuple(given.x) if given.x else None,
        "mean_x": given.mean_x and tuple(given.mean_x),
        "scale": None if given.scale is None else parse_number(given.scale),
    }
    return settle(document.dataset, replace(chosen, **present(changes)))


def with_ready_made_columns(given: argparse.Namespace, document: Document) -> Document:
    """Makes those that --x and --mean-x name, such as `weekdays`, and puts their names into the options."""
    for key in ("x", "mean_x"):
        if given.file is not None and getattr(given, key):
            document, columns = with_ready_made(document, getattr(given, key))
            setattr(given, key, columns)
    return document


def without_a_model(given: argparse.Namespace, document: Document) -> Document:
    """With the options of a command that takes no model: the data's, and the seed if it has one."""
    method = replace(document.method, **present({"seed": getattr(given, "seed", None)}))
    return replace(document, selection=selection(given, document), method=method)


def applied(given: argparse.Namespace, document: Document) -> Document:
    """With all the options of `fit`. What a project or workbook holds stands where none is given."""
    parts = present({name: getattr(given, name) for name in _PARTS})
    parts |= {
        name: None for name, value in parts.items() if value == NONE and name in ("in_mean", "transform")
    }
    document = edits.with_parts(
        document, **{k: v for k, v in parts.items() if v != getattr(document.model, k)}
    )
    document = edits.with_selection(document, selection(given, document))
    model, structure = document.model, document.structure
    start = structure.numbers(assignments(given.start or (), "--start"), "--start")
    model = replace(
        model,
        init=model.init if given.init is None else given.init,
        start={**model.start, **start},
        fix={**model.fix, **structure.numbers(assignments(given.fix or (), "--fix"), "--fix")},
        constraints=(*model.constraints, *(given.constraint or ())),
        without=(*model.without, *(given.without or ())),
    )
    return replace(document, model=model, method=method_of(given, document.method, document))


def method_of(given: argparse.Namespace, saved: Method, document: Document | None) -> Method:
    used = [name for name in _SAMPLER_OPTIONS if getattr(given, name) is not None]
    if used and (given.method or saved.name) == "mle":
        raise InputError(f"--{used[0]} is for the samplers. Add --method arwm-block, or leave it out.")
    constants = assignments(given.adapt or (), "--adapt")
    for name in constants.keys() - _CONSTANTS:
        raise InputError(f"--adapt has no constant '{name}'. Choose from {', '.join(_CONSTANTS)}.")
    changes = present({"seed": given.seed}) | given_values(given, Method, document)
    if given.iterations is not None and given.burn is None:
        changes["burn"] = min(saved.burn, usual_burn(given.iterations))
    pairs = (text.replace("~", "=").partition("=") for text in given.prior or ())
    priors = {**saved.priors, **{name.strip(): prior or name for name, _, prior in pairs}}
    adaptation = replace(saved.adaptation, **constants)
    return replace(saved, name=given.method or saved.name, priors=priors, adaptation=adaptation, **changes)


def assignments(texts: Iterable[str], flag: str) -> dict[str, float]:
    values = {}
    for text in texts:
        name, _, value = text.partition("=")
        try:
            values[name.strip()] = parse_number(value)
        except InputError:
            raise InputError(f"{flag} '{text}' needs a name and a number, as in {flag} alpha=0.1.") from None
    return values
