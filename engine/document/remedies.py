"""The changes that notes suggest."""

from dataclasses import replace
from typing import Any

from engine.document.edits import with_parts
from engine.document.state import Document
from engine.model.catalogue import MAX_ORDER


def remedied(document: Document, remedy: str) -> tuple[str, Document] | None:
    """A button's title and the changed document; None if there is nothing of that kind left to change."""
    chosen, structure = document.selection, document.structure
    name, _, factor = remedy.partition(" by ")
    if name == "prices" and chosen.kind != "price":
        return "Treat as prices", replace(document, selection=replace(chosen, kind="price", scale=1.0))
    if name == "scale":
        return "Convert to percent", replace(
            document, selection=replace(chosen, scale=chosen.scale * float(factor))
        )
    ar, ma, family = min(structure.mean.ar + 1, MAX_ORDER), structure.mean.ma, structure.entry.name
    mean = f"arma({ar},{ma})" if ma else f"ar({ar})"
    longer, skew = "arch(2)" if family == "arch" else f"{family}(2,1)", "egarch" if family == "gjr" else "gjr"
    changes: dict[str, tuple[str, str, Any, bool]] = {
        "t errors": ("Try t errors", "dist", "t", structure.dist.name == "normal"),
        "skewed t": ("Try skewed t errors", "dist", "sstd", True),
        "skewed GED": ("Try skewed GED errors", "dist", "sged", True),
        "one more lag": (f"Try an {mean.upper()} mean", "mean", mean, True),
        "more shocks": (
            f"Try {longer.upper()}",
            "variance",
            longer,
            family in ("arch", "garch", "gjr", "egarch"),
        ),
        "asymmetry": (f"Try {skew.upper()}", "variance", skew, family != "egarch"),
        "two regimes": ("Try two regimes", "regimes", 2, structure.regimes == 1),
    }
    if name not in changes:
        return None
    title, part, value, applies = changes[name]
    return (
        (title, with_parts(document, **{part: value}))
        if applies and getattr(document.model, part) != value
        else None
    )
