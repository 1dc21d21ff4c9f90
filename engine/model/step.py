"""The one generated step that simulations, forecasts and long-run figures take, and its random inputs."""

from functools import lru_cache

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.stepping import Stepper
from engine.model.assembly import DRAW, REGIME, check_generative, draw_of, generative_columns
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Floats, Ints


@lru_cache(maxsize=256)
def stepper_of(structure: Structure) -> Stepper:
    check_generative(structure)
    return Stepper(generative_columns(structure))


@kernel
def _regime_paths(first: Floats, transition: Floats, chance: Floats, regime: Ints) -> None:
    for path in range(len(chance)):
        for i in range(chance.shape[1]):
            left = chance[path, i]
            for k in range(len(first) - 1):
                left -= transition[regime[path, i - 1], k] if i else first[k]
                regime[path, i] += left > 0.0


def random_columns(
    structure: Structure,
    theta: Floats,
    chain: tuple[Floats, Floats] | None,
    rng: np.random.Generator,
    shape: tuple[int, int],
) -> dict[str, Floats]:
    """All that is left to chance, with a row for each path. `chain` is the transitions and the first probabilities."""
    single, count = structure.single, shape[0] * shape[1]
    values = (dict(zip(single.names, own, strict=True)) for own in theta[places(structure)])
    z = [single.dist.draw(rng, each, count).reshape(shape) for each in values]
    chance, regime = rng.random(shape), np.zeros(shape, np.int64)
    if chain is not None:
        _regime_paths(chain[1], chain[0], chance, regime)
    noises = {draw_of(name): rng.standard_normal(shape) for name in structure.equation.measurements}
    return {DRAW: np.choose(regime, z) if chain else z[0], REGIME: regime.astype(float), **noises}
