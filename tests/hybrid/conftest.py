import numpy as np
import pytest

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.hybrid.options import HybridOptions, Search, Target
from engine.hybrid.reports.volatility import hybrid
from engine.model.spec import Model


def table(dates=None, **columns):
    count = len(next(iter(columns.values())))
    made = tuple(Column(name, chr(66 + j), np.array(v, float)) for j, (name, v) in enumerate(columns.items()))
    return Dataset("simulated.csv", made, np.arange(2, count + 2), dates, None if dates is None else "date")


@pytest.fixture(scope="session")
def make_table():
    return table


@pytest.fixture(scope="session")
def simulated():
    """Returns with a slowly wandering volatility, and a noisy measure of it."""
    rng, level = np.random.default_rng(5), np.zeros(600)
    for t in range(1, 600):
        level[t] = 0.96 * level[t - 1] + 0.15 * rng.normal()
    dates = np.busday_offset("2020-01-01", np.arange(600)).astype("datetime64[s]")
    return table(
        dates, ret=np.exp(level) * rng.normal(size=600), rv=np.exp(level + 0.15 * rng.normal(size=600))
    )


@pytest.fixture(scope="session")
def train(needs_training):
    def run(dataset, model=None, **options):
        options = {"search": Search((8,), (0.01,), 4), "target": Target("rv")} | options
        return hybrid(dataset, Selection("ret", "return"), model or Model(), HybridOptions(**options), 1)

    return run


@pytest.fixture(scope="session")
def trained(simulated, train):
    return train(simulated)
