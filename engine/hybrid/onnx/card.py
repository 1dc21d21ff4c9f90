"""What one of our nets says about itself: all that is needed to use it, as JSON in the ONNX file's metadata."""

import json
from dataclasses import dataclass

import numpy as np
from cattrs import Converter
from cattrs.strategies import configure_union_passthrough

from engine import __version__
from engine.data.dataset import Dates, iso_date
from engine.data.series import Kind
from engine.hybrid.levels.recipe import LevelRecipe
from engine.hybrid.options import LONGEST_WINDOW, MOST_GLAR_LAGS, Target
from engine.hybrid.runtime import Runner, with_metadata
from engine.hybrid.volatility.features import GARCH, PAST, SHOCK, WEEKDAYS
from engine.hybrid.volatility.recipe import Recipe
from engine.message import msg
from engine.model.spec import Model
from engine.model.structure import structure_of
from engine.report import Floats, InputError

KEY, KIND, VERSION = "volsheet", "volsheet net", 1


@dataclass(frozen=True)
class VolatilityPart:
    kind: Kind
    scale: float
    mean_x: tuple[str, ...]
    target: Target
    garch: Model
    recipe: Recipe


@dataclass(frozen=True)
class Card:
    title: str
    column: str
    x: tuple[str, ...]
    dates: tuple[str, str] | None
    """The first and the last that training and validation saw."""
    days_a_row: float | None
    ranges: dict[str, tuple[float, float]]
    """The lowest and highest values that training saw."""
    scores: dict[str, dict[str, float | None]]
    """On the test rows, by method."""
    volatility: VolatilityPart | None = None
    level: LevelRecipe | None = None


def span(dates: Dates | None) -> tuple[str, str] | None:
    return None if dates is None else (iso_date(dates.min()), iso_date(dates.max()))


def extremes(columns: dict[str, Floats]) -> dict[str, tuple[float, float]]:
    return {name: (float(values.min()), float(values.max())) for name, values in columns.items()}


def _codec() -> Converter:
    codec = Converter(detailed_validation=False, unstruct_collection_overrides={tuple: list})
    configure_union_passthrough(str | bool | int | float | None, codec)
    return codec


def with_card(content: bytes, card: Card) -> bytes:
    stored = {"format": KIND, "version": VERSION, "made_by": __version__, "net": _codec().unstructure(card)}
    # Read back with null for NaN, which JSON does not have.
    return with_metadata(
        content, KEY, json.dumps(json.loads(json.dumps(stored), parse_constant=lambda _: None))
    )


def card_of(net: Runner) -> Card | None:
    """None for a net that was made elsewhere."""
    if KEY not in net.metadata:
        return None
    try:
        stored = json.loads(net.metadata[KEY], parse_constant=int)
        if stored["version"] <= VERSION:
            card = _codec().structure(stored["net"], Card)
            if stored["format"] == KIND and _fits(card, net):
                return card
            raise ValueError(card)
    except Exception:
        raise InputError(msg("The net's description of itself is damaged. Ask for a new copy.")) from None
    raise InputError(msg("The net was saved by a newer Volsheet. Update Volsheet to use it."))


def _fits(card: Card, net: Runner) -> bool:
    (port,), level = net.ports, card.level
    np.array(card.dates or (), dtype="datetime64[s]")
    if part := card.volatility:
        recipe, names = part.recipe, structure_of(part.garch, len(part.mean_x), len(card.x)).names
        scalers, shape = (*recipe.inputs, recipe.output), (recipe.window, len(recipe.inputs))
        sound = set(names) == set(part.garch.fix) and 1 <= recipe.window <= LONGEST_WINDOW
        sound &= {scaler.name for scaler in recipe.inputs} <= {PAST, GARCH, SHOCK, *WEEKDAYS}
    else:
        assert level is not None
        scalers, shape, terms = (
            (*level.inputs, level.output),
            (1, len(level.inputs)),
            level.lags * (1 + len(card.x)),
        )
        sound = level.differences in (0, 1, 2) and 1 <= level.lags <= MOST_GLAR_LAGS
        sound &= (len(level.coefficients), len(level.inputs)) in ((0, terms), (1 + terms, level.lags))
    return sound and (port.steps, port.values) == shape and all(scaler.spread > 0 for scaler in scalers)
