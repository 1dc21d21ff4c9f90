import numpy as np
import pytest

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.state import Document
from engine.model.catalogue import find_entry
from engine.model.spec import Model


@pytest.fixture(scope="session")
def rates(dem2gbp):
    """Prices made from the benchmark's returns, with a hole, beside two simulated regressors."""
    count, rng = 160, np.random.default_rng(0)
    prices, volatility = 100 * np.exp(np.cumsum(dem2gbp[:count]) / 100), rng.gamma(4, 0.25, count)
    prices[20] = volatility[50] = np.nan
    columns = (
        Column("Price", "B", prices),
        Column("RV", "C", volatility),
        Column("Rate", "D", rng.normal(size=count)),
    )
    dates = np.busday_offset("2020-01-01", np.arange(count)).astype("datetime64[s]")
    return Dataset("rates.csv", columns, np.arange(count) + 2, dates, "Date")


@pytest.fixture(scope="session")
def document_for(rates):
    def make(mean_x=(), x=(), **settings):
        model = Model(**settings)
        x = x or ("RV",) * bool(find_entry(model.variance).equation.regressors)
        return Document(rates, selection=Selection("Price", "price", x=x, mean_x=mean_x), model=model)

    return make
