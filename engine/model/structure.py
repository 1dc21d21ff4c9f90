"""A model's settings resolved into its parts and its list of parameters. Nothing here needs numba."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeVar

from engine.data.numbers import parse_number
from engine.distributions import Distribution, find_distribution
from engine.formula.aggregates import ROW_COUNT, reads, statistics
from engine.formula.constraint import parse_constraints, rename
from engine.formula.equation import ENEG, E, Equation, Y, regressor_name
from engine.formula.expression import ZERO, Node, leaves, parameter, simplify, walk
from engine.formula.inverse import solved
from engine.formula.lines import CONSTANTS, Line
from engine.formula.parser import EABS
from engine.message import completed, figure, joined, msg
from engine.model import transitions
from engine.model.catalogue import Entry, at_zero, find_entry, with_regressors
from engine.model.mean import Mean, parse_mean
from engine.model.spec import START_UPS, Model
from engine.model.variants import with_mean, with_targeting
from engine.report import InputError, listing, suggestion

T = TypeVar("T")
MEAN = "expected return"
"""The column of `Structure.expected_return`."""


@dataclass(frozen=True, eq=False)
class Structure:
    """All that decides the likelihood's code. Equal settings give the same object, so it keys caches."""

    mean: Mean
    entry: Entry
    dist: Distribution
    init: str | float
    regimes: int

    @property
    def equation(self) -> Equation:
        return self.entry.equation

    @property
    def _mean_and_variance(self) -> str:
        ar, ma = self.mean.ar, self.mean.ma
        title = self.entry.title
        if ar or ma:
            return (
                msg("ARMA({ar},{ma}) {title}", ar=ar, ma=ma, title=title)
                if ma
                else msg("AR({ar}) {title}", ar=ar, title=title)
            )
        return (
            title if self.mean.constant or not self.has_chosen_mean else msg("Zero-mean {title}", title=title)
        )

    @property
    def title(self) -> str:
        count = self.regimes
        parts = {"model": self._mean_and_variance, "errors": self.dist.title, "count": count}
        if self.equation.has_own_likelihood:
            regimes = msg(", {count} regimes", count=count) * (count > 1)
            return msg("{model} with its own likelihood", model=self._mean_and_variance) + regimes
        if count > 1:
            return completed(msg("{model} with {errors} errors in {count} regimes"), **parts)
        return completed(msg("{model} with {errors} errors"), **parts)

    @property
    def start_up_name(self) -> str:
        names = {"presample": msg("presample"), "first": msg("first"), "long-run": msg("long-run")}
        return names[self.init] if isinstance(self.init, str) else figure(self.init)

    @property
    def short_title(self) -> str:
        """As a column's heading: `AR(1) GJR-GARCH, Student-t, 2 regimes`."""
        return msg(
            "{mean_and_variance}, {title}", mean_and_variance=self._mean_and_variance, title=self.dist.title
        ) + msg(", {count} regimes", count=self.regimes) * (self.regimes > 1)

    @property
    def has_constant_variance(self) -> bool:
        equation = self.equation
        return equation.has_variance and len(equation.lines) == 1 and not equation.series

    @property
    def has_chosen_mean(self) -> bool:
        """Whether the mean from the list counts: a typed one replaces it, and a typed lnL may need none."""
        equation = self.equation
        return (
            self.mean.in_a_line
            or not equation.mean
            and (not equation.has_own_likelihood or _reads_the_shock(equation))
        )

    @property
    def mean_left(self) -> Node:
        """As typed: the return, or a transform of it."""
        line = self.equation.mean
        return Y if line is None or line.left is E else line.left

    @cached_property
    def modelled_return(self) -> Node:
        """The same, lowered."""
        return self.equation.lowered(self.mean_left)

    def return_from(self, modelled: Node) -> Node:
        return solved(self.mean_left, modelled, self.equation.lowered)

    @cached_property
    def expected_return(self) -> Node:
        """Of `modelled_return`, given the rows before."""
        return (self.equation.expected_return if self.equation.mean else ZERO) + self.mean.expression

    @cached_property
    def _mean_lines(self) -> list[Line]:
        return self.equation.behind(self.equation.mean) if self.equation.mean else []

    @cached_property
    def mean_reads_variance(self) -> bool:
        return any(leaf.value[0] in ("h", "z") for leaf in reads(*(line.right for line in self._mean_lines)))

    @cached_property
    def common_series(self) -> frozenset[str]:
        """The residual and the columns that it is made from, which all regimes share."""
        return frozenset(["e", MEAN, *(line.name for line in self._mean_lines)])

    @cached_property
    def mean_names(self) -> tuple[str, ...]:
        """The parameters of the mean. Where it reads h, those that the variance reads too are the variance's."""
        typed = self.equation.parameters_of(self._mean_lines)
        if self.equation.mean and self.mean_reads_variance:
            elsewhere = set(self.equation.parameters_of(self.equation.behind(self.equation.variance)))
            typed = tuple(name for name in typed if name not in elsewhere)
        return tuple(
            dict.fromkeys([*["mu"] * self.mean.constant, *self.mean.lag_names, *typed, *self.mean.terms])
        )

    @cached_property
    def own_names(self) -> tuple[str, ...]:
        """The parameters that each regime has for itself, as the formula names them."""
        names = (*self.equation.parameters, *self.entry.fixed_at_zero, *self.dist.start)
        return tuple(name for name in dict.fromkeys(names) if name not in self.mean_names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The mean's parameters, each regime's, and the transitions. A name used in two parts is one."""
        own = [self.in_regime(name, k) for k in range(self.regimes) for name in self.own_names]
        return (*self.mean_names, *own, *transitions.cells(self.regimes))

    @cached_property
    def _per_regime(self) -> tuple[str, ...]:
        derived = (name for name in self.equation.derived if name not in self.common_series)
        return (*self.own_names, *CONSTANTS, *derived)

    def in_regime(self, name: str, regime: int) -> str:
        return f"{name}_{regime + 1}" if self.regimes > 1 and name in self._per_regime else name

    def everywhere(self, name: str) -> list[str]:
        """The parameters that a name stands for: `nu` is that of every regime, and `nu_2` is itself."""
        return (
            [name]
            if name in self.names
            else list(dict.fromkeys(self.in_regime(name, k) for k in range(self.regimes)))
        )

    def texts_of(self, constraint: str) -> list[str]:
        """Each comparison in a constraint, for each regime if it names no particular one."""
        texts = [c.text for c in parse_constraints(constraint)]
        plain = [name for name in self._per_regime if name not in self.names]
        suffixed = [{name: self.in_regime(name, k) for name in plain} for k in range(self.regimes)]
        return list(dict.fromkeys(rename(text, names) for names in suffixed for text in texts))

    @property
    def single(self) -> "Structure":
        """The model of one regime."""
        return _structure(self.mean, self.entry, self.dist, self.init, 1)

    @property
    def lost_rows(self) -> int:
        """The first rows, whose lagged return or regressor does not exist."""
        return max(self.mean.ar, self.equation.data_lag)

    @property
    def conditioning_rows(self) -> int:
        """Rows after those that feed the recursion but not the likelihood."""
        return int(self.init == "long-run")

    def starting(self, init: str | float) -> "Structure":
        """The same model with another start-up rule."""
        return _structure(self.mean, self.entry, self.dist, init, self.regimes)

    def renaming(self, regime: int) -> dict[Node, Node]:
        return {parameter(name): parameter(self.in_regime(name, regime)) for name in self._per_regime}

    @cached_property
    def constants(self) -> dict[Node, Node]:
        """EABS, ENEG and the derived values that need no data, as expressions of the parameters; for each regime."""
        known = {EABS: self.dist.mean_abs, ENEG: self.dist.negative_square}
        for leaf in map(parameter, self.equation.derived):
            value = self.equation.lowered(leaf)
            if not statistics(value) and ROW_COUNT not in walk(value):
                known[leaf] = simplify(value, known)
        renamings = map(self.renaming, range(self.regimes))
        return {
            names.get(key, key): simplify(value, names) for names in renamings for key, value in known.items()
        }

    def resolve(self, expression: Node, regime: int | None = None) -> Node:
        """A simplified expression of `names` alone. Give a regime for one that is written as the formula is."""
        if regime is not None:
            expression = simplify(expression, self.renaming(regime))
        return simplify(expression, self.constants)

    def depends_on(self, expression: Node) -> list[str]:
        return _names_in(self, expression)

    @cached_property
    def inputs(self) -> list[Node]:
        return [parameter(name) for name in self.names]

    def check_names(self, names: Iterable[str], where: str) -> None:
        for name in names:
            if any(name in self.everywhere(value) for value in self.equation.derived):
                raise InputError(
                    msg(
                        "{where} names '{name}', which a line of the model works out. Name the parameters in that line.",
                        where=where,
                        name=name,
                    )
                )
            if name not in self.names:
                hint = suggestion(name, self.names)
                known = listing(self.names, most=40) or "none"
                raise InputError(
                    msg(
                        "{where} names '{name}', which is not a parameter.{hint} The model has {known}.",
                        where=where,
                        name=name,
                        hint=hint,
                        known=known,
                    )
                )

    def spread(self, settings: Mapping[str, T], where: str) -> dict[str, T]:
        """Settings by parameter. One for a single regime overrules one for all."""
        general_first = sorted(settings, key=lambda name: name in self.names)
        found = {each: settings[name] for name in general_first for each in self.everywhere(name)}
        self.check_names(found, where)
        return found

    def numbers(self, settings: Mapping[str, float], where: str) -> dict[str, float]:
        """Start or fixed values, checked."""
        for name, value in settings.items():
            if isinstance(value, str) or not math.isfinite(value):
                raise InputError(
                    msg(
                        "{where} gives {name} the value '{value}'. Give it a number.",
                        where=where,
                        name=name,
                        value=value,
                    )
                )
        return {name: float(value) for name, value in self.spread(settings, where).items()}


def structure_of(model: Model, mean_regressors: int = 0, regressors: int = 0) -> Structure:
    """`regressors` are the variance's. Their number counts only for a model that takes any number."""
    count = model.regimes
    if count not in range(1, transitions.MOST_REGIMES + 1):
        raise InputError(
            msg(
                "A model cannot have {count} regimes. Use 1 to {most_regimes}.",
                count=count,
                most_regimes=transitions.MOST_REGIMES,
            )
        )
    entry, mean = _variance_of(model, regressors), parse_mean(model.mean, mean_regressors)
    if model.in_mean or model.transform:
        entry, mean = with_mean(entry, mean, model.in_mean, model.transform), replace(mean, in_a_line=True)
    elif entry.equation.mean:
        mean = Mean(constant=False, regressors=mean_regressors)
    equation, dist = entry.equation, find_distribution(entry.errors or model.dist)
    if equation.has_own_likelihood:
        dist = find_distribution("normal")
        mean = mean if _reads_the_shock(equation) else Mean(constant=False, regressors=mean_regressors)
    structure = _structure(mean, entry, dist, _start_up(model.init, entry), int(count))
    if len(equation.lines) > 1:
        _check_together(structure)
    return structure


def _variance_of(model: Model, regressors: int) -> Entry:
    entry = find_entry(model.variance)
    if entry.any_regressors:
        entry = with_regressors(entry, regressors, model.x_lag)
    elif model.x_lag != Model.x_lag and entry.equation.regressors:
        raise InputError(
            msg(
                "The lags of the regressors in {title} are those of its formula. Leave the lag at 1.",
                title=entry.title,
            )
        )
    entry = at_zero(entry, tuple(name for name in entry.fixed_at_zero if _fixed_at_zero(model, name)))
    return with_targeting(entry) if model.targeting else entry


def _reads_the_shock(equation: Equation) -> bool:
    return any(name in ("e", "z") for name, _ in equation.series)


def _check_together(structure: Structure) -> None:
    equation = structure.equation
    taken = {*structure.mean.terms, *structure.dist.start, *transitions.cells(structure.regimes)}
    for name, line in (equation.columns | equation.derived | equation.weights).items():
        if name in taken:
            raise line.mistake(
                msg("{name} is a parameter of the chosen mean or errors. Choose another name.", name=name)
            )
    if structure.regimes > 1 and structure.mean_reads_variance:
        raise InputError(
            msg(
                "This mean reads the variance, so each regime would have a residual of its own, and ln L would depend "
                "on every earlier regime. Use one regime, or take h and z out of the mean."
            )
        )


def _fixed_at_zero(model: Model, name: str) -> bool:
    zeros = {model.fix.get(f"{name}_{k + 1}", model.fix.get(name)) == 0 for k in range(int(model.regimes))}
    if len(zeros) > 1:
        raise InputError(
            msg(
                "Fixing {name} at 0 changes the formula, which the regimes share. Fix it in all or in none.",
                name=name,
            )
        )
    return zeros.pop()


_structure = lru_cache(maxsize=256)(Structure)


@lru_cache(maxsize=4096)
def _names_in(structure: Structure, expression: Node) -> list[str]:
    return leaves("parameter", structure.resolve(expression))


def _start_up(init: str | float, entry: Entry) -> str | float:
    if isinstance(init, str) and (rule := init.strip().lower()) in START_UPS:
        if rule == "long-run" and entry.long_run is None:
            raise InputError(
                msg(
                    "The start-up 'long-run' needs a stated long-run variance, and '{name}' has none. Use "
                    "'presample', 'first' or a number.",
                    name=entry.name,
                )
            )
        return rule
    try:
        first = parse_number(init) if isinstance(init, str) else float(init)
    except InputError:
        first = math.nan
    if not 0 < first < math.inf:
        raise InputError(
            msg(
                "The start-up '{init}' cannot be used. Choose {start_ups} or a variance above 0.",
                init=init,
                start_ups=joined(", ", START_UPS),
            )
        )
    return first


def measured_columns(structure: Structure, columns: Iterable[str]) -> dict[str, str]:
    """Those of the regressors' columns that have a measurement equation, each with its name in the formula."""
    named = {column: regressor_name(i) for i, column in enumerate(columns)}
    return {column: name for column, name in named.items() if name in structure.equation.measurements}


def check_regressors(structure: Structure, columns: Iterable[str]) -> None:
    """The variance formula's regressors and the chosen columns must pair up."""
    given = {regressor_name(i): column for i, column in enumerate(columns)}
    entry = structure.entry
    model = (
        msg("the formula '{formula}'", formula=entry.formula)
        if entry.name == "formula"
        else msg("the model '{name}'", name=entry.name)
    )
    for name in structure.equation.regressors:
        if name not in given:
            raise InputError(
                msg(
                    "No column is chosen for the regressor {name} of {model}. Choose one (--x COLUMN).",
                    name=name,
                    model=model,
                )
            )
    for name, column in given.items():
        if name not in structure.equation.regressors:
            raise InputError(
                msg(
                    "The column '{column}' is given as the regressor {name}, but {model} does not use {name}. "
                    "Choose a model that does, such as garch-x, or leave the column out.",
                    column=column,
                    name=name,
                    model=model,
                )
            )
