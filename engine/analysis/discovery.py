"""Finding the analyses. Each folder here has a `spec.py`, whose `SPECS` are those that it offers."""

import pkgutil
from importlib import import_module

from engine.analysis.spec import Spec


def discovered() -> list[Spec]:
    package = import_module(__package__)
    folders = [module.name for module in pkgutil.iter_modules(package.__path__) if module.ispkg]
    return [spec for folder in folders for spec in import_module(f"{__package__}.{folder}.spec").SPECS]
