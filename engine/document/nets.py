"""The nets that a document keeps, and the set-ups that train them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from engine.analysis.options import unique_name
from engine.document import edits
from engine.document.state import Document
from engine.hybrid.options import PUBLISHED, PUBLISHED_MODEL, HybridOptions, Net
from engine.message import msg
from engine.report import InputError

NET_ENDING = ".onnx"


@dataclass(frozen=True)
class Needs:
    """What a user can or must tell a net about the data."""

    columns: dict[str, str]
    """Fields of `Net`, with their titles."""
    inputs: tuple[str, ...] = ()
    any_length: bool = False


def needs_of(net: Net) -> Needs:
    from engine.hybrid.onnx.card import card_of
    from engine.hybrid.runtime import Runner

    if card := card_of(runner := Runner(net.content)):
        return Needs(
            {"series": msg("Series")} | ({"target": msg("Realized volatility")} if card.volatility else {})
        )
    return Needs(
        {"target": msg("Score it against")}, runner.input_names, any(not port.steps for port in runner.ports)
    )


def read_net(path: Path) -> Net:
    from engine.hybrid.onnx.card import card_of
    from engine.hybrid.runtime import Runner, read_onnx

    try:
        card_of(Runner(content := read_onnx(path)))
    except InputError as refusal:
        raise InputError(msg("'{name}' cannot be used. {refusal}", name=path.name, refusal=refusal)) from None
    return Net(path.stem, content)


def chosen_net(document: Document) -> Net | None:
    named = (net for net in document.nets if net.name == document.options.predict.net)
    return next(named, document.nets[-1] if document.nets else None)


def with_net(document: Document, net: Net) -> Document:
    """As the chosen one. A net that is there already is not added again."""
    if not (same := [old for old in document.nets if old.content == net.content]):
        same = [replace(net, name=unique_name(net.name, (old.name for old in document.nets)))]
        document = replace(document, nets=(*document.nets, *same))
    return edits.with_options(document, "predict", net=same[0].name)


def with_net_changed(document: Document, **changes: Any) -> Document:
    chosen = chosen_net(document)
    return replace(document, nets=tuple(replace(n, **changes) if n is chosen else n for n in document.nets))


def without_net(document: Document) -> Document:
    chosen = chosen_net(document)
    return replace(document, nets=tuple(net for net in document.nets if net is not chosen))


def with_setup(document: Document, published: bool) -> Document:
    """The published set-up has its own GARCH model, which goes into the Solver panel. The target stays."""
    setup = replace(PUBLISHED if published else HybridOptions(), target=document.options.hybrid.target)
    if published:
        parts = {key: getattr(PUBLISHED_MODEL, key) for key in ("mean", "variance", "dist", "regimes")}
        document = edits.with_parts(document, **parts)
    return edits.with_options(document, "hybrid", **vars(setup))
