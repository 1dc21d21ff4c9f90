import math

import numpy as np
import pandas as pd
import pytest

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.data.transforms.realized import daily_measures, usual_minutes
from engine.report import InputError


def intraday(times):
    prices = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.002, len(times))))
    dates = np.asarray(times, dtype="datetime64[s]")
    return Dataset("bars.csv", (Column("Close", "B", prices),), np.arange(2, len(times) + 2), dates, "Time")


def by_pandas(prices, minutes):
    returns = (100 * np.log(prices.asfreq(f"{minutes}min")).diff()).dropna()
    days = {day: r.to_numpy() for day, r in returns.groupby(returns.index.date)}
    usual = np.median([len(r) for r in days.values()])
    for r in (r for r in days.values() if len(r) >= 0.9 * usual):
        m, size = len(r), np.abs(r)
        middle = sum(sorted(size[j - 1 : j + 2])[1] ** 2 for j in range(1, m - 1))
        medrv = math.pi / (6 - 4 * 3**0.5 + math.pi) * m / (m - 2) * middle
        yield r.sum(), (r**2).sum() ** 0.5, (math.pi / 2 * (size[1:] * size[:-1]).sum()) ** 0.5, medrv**0.5


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("hours", [range(24), range(9, 16)], ids=["round the clock", "an exchange"])
def test_measures_with_gaps_and_short_days(minutes, hours):
    times = pd.date_range("2024-03-04", periods=96 * 9, freq="15min")
    times = times[times.hour.isin(hours)].delete([40, 41, *range(130, 150)])
    dataset = intraday(times)
    daily = daily_measures(dataset, Selection(), minutes)
    expected = list(by_pandas(pd.Series(dataset.columns[0].values, times), minutes))
    np.testing.assert_allclose(np.column_stack([column.values for column in daily.columns]), expected)
    assert len(daily) < 9 and "Left out for having under 90%" in daily.notes[1].text


def test_trades_at_any_time_give_their_last_price_to_the_grid():
    seconds = np.sort(np.random.default_rng(1).choice(3 * 86_400, 30_000, replace=False))
    dataset = intraday(np.datetime64("2024-03-04") + seconds.astype("timedelta64[s]"))
    last = (
        pd.Series(dataset.columns[0].values, dataset.dates)
        .resample("5min", closed="right", label="right")
        .last()
    )
    assert usual_minutes(dataset) == 5
    rv = daily_measures(dataset, Selection()).column("rv").values
    np.testing.assert_allclose(rv, [day[1] for day in by_pandas(last, 5)])


@pytest.mark.parametrize(
    ("step", "minutes", "words"),
    [
        ("1D", 5, "no times within the day"),
        ("15min", 5, "every 15 minutes"),
        ("15min", 20, "multiple"),
        ("15min", 0, "1 to 480"),
    ],
)
def test_refusals(step, minutes, words):
    with pytest.raises(InputError, match=words):
        daily_measures(intraday(pd.date_range("2024-03-04", periods=400, freq=step)), Selection(), minutes)
