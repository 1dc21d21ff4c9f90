"""The error distributions, each with mean 0 and variance 1. Every module here gives one, as `DISTRIBUTION`."""

import pkgutil
from importlib import import_module

from engine.distributions.base import Distribution
from engine.message import msg
from engine.report import InputError, listing, suggestion


def _discovered() -> list[Distribution]:
    modules = [module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg]
    found = [import_module(f"{__name__}.{name}").DISTRIBUTION for name in modules]
    return sorted(found, key=lambda dist: dist.order)


DISTRIBUTIONS = {dist.name: dist for dist in _discovered()}


def find_distribution(name: str) -> Distribution:
    if (found := DISTRIBUTIONS.get(name.strip().lower())) is None:
        hint = suggestion(name, DISTRIBUTIONS)
        raise InputError(
            msg(
                "There is no error distribution '{name}'.{hint} Choose from {distributions}.",
                name=name,
                hint=hint,
                distributions=listing(DISTRIBUTIONS),
            )
        )
    return found


def remedy_for(name: str | None) -> str | None:
    """The remedy with which a note suggests that distribution."""
    return None if name is None else DISTRIBUTIONS[name].remedy
