"""Skewed GED errors."""

from engine.distributions.base.skewed import Skewed
from engine.distributions.ged import Ged


class SkewedGed(Skewed):
    name, title, order = "sged", "Skewed GED", 60
    nests = {"normal": {"nu": 2, "xi": 1}, "snorm": {"nu": 2}, "ged": {"xi": 1}}
    heavier_tails = lighter_tails = None
    remedy = "skewed GED"
    offer = "Try skewed GED errors"


DISTRIBUTION = SkewedGed(Ged())
