"""Volsheet's engine. The names here are its whole public surface; docs/commands.md describes them."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.estimate.api import fit, sample
    from engine.model.spec import Model
    from engine.report import InputError

__all__ = ["InputError", "Model", "fit", "sample"]
__version__ = "0.1.0"

# Imported on first use, so that the window opens before numba loads.
_HOMES = {"InputError": "report", "Model": "model.spec", "fit": "estimate.api", "sample": "estimate.api"}

if sys.platform == "win32":
    # Here, because the window, a command, a worker and a user's own program all begin with this import.
    from engine.host.windows import provide_cpp_runtime

    provide_cpp_runtime()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"engine.{_HOMES[name]}"), name)
    return value
