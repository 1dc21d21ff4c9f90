"""A model's settings resolved into its parts and its list of parameters. Nothing here needs numba."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from engine.data.numbers import parse_number
from engine.formula.equation import Equation, regressor_name
from engine.formula.expression import Node, leaves, parameter, simplify
from engine.formula.parser import EABS
from engine.model.catalogue import Entry, at_zero, find_entry
from engine.model.distributions import Distribution, find_distribution
from engine.model.mean import Mean, parse_mean
from engine.model.spec import START_UPS, Model
from engine.report import InputError, listing, suggestion


@dataclass(frozen=True, eq=False)
class Structure:
    """All that decides the likelihood's code. Equal settings give the same object, so it keys caches."""

    mean: Mean
    entry: Entry
    dist: Distribution
    init: str | float

    @property
    def equation(self) -> Equation:
        return self.entry.equation

    @property
    def title(self) -> str:
        return f"{self.entry.title} with {self.dist.title} errors"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parameters, the mean's first. A name used in two parts is one parameter."""
        variance = (*self.equation.parameters, *self.entry.fixed_at_zero)
        return tuple(dict.fromkeys([*self.mean.terms, *variance, *self.dist.start]))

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
        return _structure(self.mean, self.entry, self.dist, init)

    def resolve(self, expression: Node) -> Node:
        """A simplified expression of `names` alone."""
        return simplify(expression, {EABS: self.dist.mean_abs})

    def depends_on(self, expression: Node) -> list[str]:
        return _names_in(self, expression)

    @cached_property
    def inputs(self) -> list[Node]:
        return [parameter(name) for name in self.names]

    def check_names(self, names: Iterable[str], where: str) -> None:
        for name in names:
            if name not in self.names:
                hint = suggestion(name, self.names)
                known = listing(self.names, most=40) or "none"
                raise InputError(
                    f"{where} names '{name}', which is not a parameter.{hint} The model has {known}."
                )

    def numbers(self, settings: Mapping[str, float], where: str) -> dict[str, float]:
        """Start or fixed values, checked."""
        self.check_names(settings, where)
        for name, value in settings.items():
            if isinstance(value, str) or not math.isfinite(value):
                raise InputError(f"{where} gives {name} the value '{value}'. Give it a number.")
        return {name: float(value) for name, value in settings.items()}


def structure_of(model: Model, mean_regressors: int = 0) -> Structure:
    if model.regimes != 1:
        raise InputError(f"A model with {model.regimes} regimes is not available. Use 1.")
    entry = find_entry(model.variance)
    entry = at_zero(entry, tuple(name for name in entry.fixed_at_zero if model.fix.get(name) == 0))
    init = _start_up(model.init, entry)
    return _structure(parse_mean(model.mean, mean_regressors), entry, find_distribution(model.dist), init)


_structure = lru_cache(maxsize=256)(Structure)


@lru_cache(maxsize=4096)
def _names_in(structure: Structure, expression: Node) -> list[str]:
    return leaves("parameter", structure.resolve(expression))


def _start_up(init: str | float, entry: Entry) -> str | float:
    if isinstance(init, str) and (rule := init.strip().lower()) in START_UPS:
        if rule == "long-run" and entry.long_run is None:
            raise InputError(
                f"The start-up 'long-run' needs a stated long-run variance, and '{entry.name}' has none. "
                "Use 'presample', 'first' or a number."
            )
        return rule
    try:
        first = parse_number(init) if isinstance(init, str) else float(init)
    except InputError:
        first = math.nan
    if not 0 < first < math.inf:
        raise InputError(
            f"The start-up '{init}' cannot be used. Choose {', '.join(START_UPS)} or a variance above 0."
        )
    return first


def check_regressors(structure: Structure, columns: Iterable[str]) -> None:
    """The variance formula's regressors and the chosen columns must pair up."""
    given = {regressor_name(i): column for i, column in enumerate(columns)}
    entry = structure.entry
    model = f"the formula '{entry.formula}'" if entry.name == "formula" else f"the model '{entry.name}'"
    for name in structure.equation.regressors:
        if name not in given:
            raise InputError(
                f"No column is chosen for the regressor {name} of {model}. Choose one (--x COLUMN)."
            )
    for name, column in given.items():
        if name not in structure.equation.regressors:
            raise InputError(
                f"The column '{column}' is given as the regressor {name}, but {model} does not use {name}. "
                "Choose a model that does, such as garch-x, or leave the column out."
            )
