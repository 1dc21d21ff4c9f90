"""The variance models of `resources/catalogue.toml`, and typed formulas in the same form."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from engine.formula.equation import Equation, regressor_name
from engine.formula.lines import pieces
from engine.formula.validation import parse_equation
from engine.message import Message, msg
from engine.report import InputError, listing, suggestion

MAX_ORDER = 20
_NAME = re.compile(r"(?P<family>[a-z][\w-]*)(?:\((?P<orders>[0-9]{1,9}(?:[,;][0-9]{1,9})?)\))?")
_WITH_X = re.compile(r"(?P<family>[a-z][\w-]*?)(?:(?P<before>\([\d,;]+\))-x|-x(?P<after>\([\d,;]+\))?)")
_REPEATED = re.compile(r"\{([pq]): ([^}]*)\}")


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    title: str
    formula: str
    about: str = ""
    group: str = ""
    known_as: str = ""
    constraints: tuple[str, ...] = ()
    unless_fixed: tuple[str, ...] = ()
    start: Mapping[str, str | float] = field(default_factory=dict)
    second_start: Mapping[str, float] = field(default_factory=dict)
    long_run: str | None = None
    published: Mapping[str, str] = field(default_factory=dict)
    fixed_at_zero: Mapping[str, str] = field(default_factory=dict)
    assumes_percent: bool = False
    target: str | None = None
    errors: str | None = None
    any_regressors: bool = False

    @property
    def equation(self) -> Equation:
        return parse_equation(self.formula)


def read_catalogue(text: str) -> dict[str, Entry]:
    def frozen(key: str, value: Any) -> Any:
        if key in ("title", "about", "group"):
            return Message(value)
        return tuple(value) if isinstance(value, list) else value

    tables = tomllib.loads(text)
    return {
        name: Entry(name, **{k: frozen(k, v) for k, v in table.items()}) for name, table in tables.items()
    }


@cache
def catalogue() -> dict[str, Entry]:
    return read_catalogue(files("resources").joinpath("catalogue.toml").read_text(encoding="utf-8"))


def plain_entries() -> list[Entry]:
    """Those that need no orders."""
    return [entry for name, entry in catalogue().items() if "(" not in name]


@lru_cache(maxsize=256)
def find_entry(variance: str) -> Entry:
    """The entry for a name such as `gjr` or `garch(2,1)`, or for a typed formula."""
    name = "".join(variance.lower().split())
    if name not in catalogue() and (extended := _WITH_X.fullmatch(name)):
        return _extended(find_entry(extended["family"] + (extended["before"] or extended["after"] or "")))
    match = _NAME.fullmatch(name)
    if match is None:
        return Entry("formula", msg("Typed formula"), parse_equation(variance.strip()).text)
    family, orders = match["family"], [int(n) for n in re.findall("[0-9]+", match["orders"] or "")]
    if family in catalogue() and set(orders) <= {1}:
        return catalogue()[family]
    template = catalogue().get(f"{family}({','.join('pq'[: len(orders)])})")
    if template is None:
        hint = suggestion(variance, catalogue())
        raise InputError(
            msg(
                "There is no variance model '{variance}'.{hint} Choose from {catalogue}, or type a formula "
                "that starts with h =.",
                variance=variance,
                hint=hint,
                catalogue=listing(catalogue(), most=99),
            )
        )
    if orders[0] < 1 or max(orders) > MAX_ORDER:
        raise InputError(
            msg(
                "'{variance}' needs 1 to {max_order} lags of the shock, and 0 to {max_order} of h.",
                variance=variance,
                max_order=MAX_ORDER,
            )
        )
    return _with_orders(template, family, dict(zip("pq", orders, strict=False)))


def extended_name(variance: str) -> str:
    """The name of the same model with any number of regressors. A typed formula has those that it names."""
    entry = find_entry(variance)
    return variance if entry.name == "formula" else _extended(entry).name


def plain_name(variance: str) -> str:
    """The other way round: `gjr` for `gjr-x`."""
    name = find_entry(variance).name
    return name.removesuffix("-x") if name.endswith("-x") else variance


@lru_cache(maxsize=256)
def _extended(entry: Entry) -> Entry:
    if entry.any_regressors:
        return entry
    if entry.name == "garch":
        return catalogue()["garch-x"]
    named = replace(entry, name=f"{entry.name}-x", title=entry.title + "-X", any_regressors=True)
    return with_regressors(named, len(entry.equation.regressors) + 1, 1)


@lru_cache(maxsize=256)
def with_regressors(entry: Entry, count: int, lag: int) -> Entry:
    """With a term in the variance's line for each regressor that it lacks, and all read `lag` rows back."""
    if not 0 <= lag <= MAX_ORDER:
        raise InputError(msg("The regressors' lag must be 0 to {most}, not {lag}.", most=MAX_ORDER, lag=lag))
    added = {f"c{i + 1}": regressor_name(i) for i in range(len(entry.equation.regressors), count)}
    if not added and lag == 1:
        return entry

    def rewritten(formula: str) -> str:
        equation = parse_equation(formula)
        end = next(end for start, end in pieces(formula) if start <= equation.variance.place[0] < end)
        text = formula[:end] + "".join(f" + {weight}*{x}[-1]" for weight, x in added.items()) + formula[end:]
        back = f"[-{lag}]" * bool(lag)
        return re.sub(
            r"\b(x\d*)\[-1\]", lambda at: at[0] if at[1] in equation.measurements else at[1] + back, text
        )

    return replace(
        entry,
        formula=rewritten(entry.formula),
        fixed_at_zero={name: rewritten(formula) for name, formula in entry.fixed_at_zero.items()},
        start={**entry.start, **dict.fromkeys(added, 0)},
        long_run=None if added else entry.long_run,
        target=entry.target
        and entry.target + "".join(f" - {weight}*AVERAGE({x})" for weight, x in added.items()),
    )


@lru_cache(maxsize=256)
def at_zero(entry: Entry, zeros: Collection[str]) -> Entry:
    """The entry as it reads when the parameters in `zeros` are fixed at 0."""
    for name in zeros:
        entry = replace(entry, formula=entry.fixed_at_zero[name])
    return entry


def _with_orders(template: Entry, family: str, orders: dict[str, int]) -> Entry:
    def each(match: re.Match[str]) -> list[str]:
        return [match[2].replace("#", str(lag + 1)) for lag in range(orders[match[1]])]

    def summed(text: str) -> str:
        return _REPEATED.sub(lambda match: " + ".join(each(match)) or "{}", text).replace(" + {}", "")

    def repeated(text: str) -> list[str]:
        whole = _REPEATED.fullmatch(text)
        return each(whole) if whole else [] if "{}" in summed(text) else [summed(text)]

    formula = summed(template.formula)
    suffix = f"({','.join(map(str, orders.values()))})"
    return replace(
        template,
        name=family + suffix,
        title=template.title + suffix,
        formula=formula,
        constraints=tuple(text for pattern in template.constraints for text in repeated(pattern)),
        start=_shared_out(template.start, parse_equation(formula).parameters),
        long_run=template.long_run and summed(template.long_run).replace("{}", "0"),
        target=template.target and summed(template.target).replace("{}", "0"),
    )


def _shared_out(start: Mapping[str, str | float], names: tuple[str, ...]) -> dict[str, str | float]:
    """Each lag starts at a third of the one before, and together they make the family's start."""
    shared = {name: value for name, value in start.items() if name in names}
    for pattern in (pattern for pattern in start if "#" in pattern):
        members = [name for name in names if re.fullmatch(pattern.replace("#", "[0-9]+"), name)]
        weights = [3.0**-lag for lag in range(len(members))]
        shared |= {
            name: float(start[pattern]) * w / sum(weights) for name, w in zip(members, weights, strict=True)
        }
    return shared
