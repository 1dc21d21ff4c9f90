"""The settings of models of several lines whose exports are checked: known, awkward and random ones."""

import numpy as np
from hypothesis import Phase, given, settings

from engine.model.spec import Model
from engine.model.structure import structure_of
from tests.systems import GARCH, KNOWN, random_systems

LIKE_THE_SHEETS_OWN = f"{GARCH}; p = y^2; l = l[-1]/2 + p; path = l; density = path; smoothed = density*h"
AWKWARD = [
    f"{GARCH} + c*AVERAGE(MAX(z[-4:-1], 0)*x[-5:-2]) + d*VAR(q[-3:-1]); q = IF(e<0, 1, h); q[0] = 2",
    f"{GARCH}; q = SUM(x[-30:-1]) + AVERAGE(e[-5:-1]<0); odd = AVERAGE(e*e[-1]) + VAR(x) + SUM(SUM(y[-3:-1])^2)",
    "e = y - mu - c*(h - AVERAGE(e^2)); w = SUM(e^2)/999; h = w + a*e[-1]^2 + b*h[-1]",
    f"MODULUS(MANLY(y, k), kappa) = mu + e; {GARCH}; BOXCOX(x, 0.5) = c*h + NOISE(s + d*h[-1])",
    "lnL = -LN(s^2 + 0.1)/2 - (y - m)^2/(s^2 + 0.1)/2",
]
SYSTEMS = [{"variance": text} for text in (*KNOWN.values(), *AWKWARD)]
SYSTEMS += [
    {"variance": text, "regimes": 2}
    for text in (KNOWN["component"], KNOWN["targeting"], KNOWN["realized"], LIKE_THE_SHEETS_OWN)
]
SYSTEMS += [{"variance": KNOWN["own likelihood"], "regimes": 2, "init": "first"}]
SYSTEMS += [{"variance": KNOWN["transformed"], "dist": "sstd", "mean_x": ("Rate",)}]


@settings(max_examples=4, phases=[Phase.generate], derandomize=True, database=None)
@given(random_systems())
def _add_random(text):
    """They are drawn beforehand, so that one run of LibreOffice does them all."""
    rng, names = np.random.default_rng(len(SYSTEMS)), structure_of(Model(variance=text)).names
    start = {name: rng.uniform(0.02, 0.12) for name in names}
    SYSTEMS.append({"variance": text, "init": ("presample", "first")[len(SYSTEMS) % 2], "start": start})


_add_random()
