"""A small file of simulated exchange rates."""

import numpy as np


def write_rates(path, days, header="Date,Jual,Beli"):
    prices = 14_000 * np.exp(np.random.default_rng(0).normal(size=days).cumsum() / 200)
    dates = np.busday_offset("2021-01-04", np.arange(days))
    path.write_text(
        "\n".join([header, *(f"{d},{p + 70:.2f},{p - 70:.2f}" for d, p in zip(dates, prices, strict=True))])
    )
    return path
