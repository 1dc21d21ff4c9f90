"""Skewed GED errors."""

from engine.distributions.base.skewed import Skewed
from engine.distributions.ged import Ged
from engine.message import msg


class SkewedGed(Skewed):
    name, title, order = "sged", msg("Skewed GED"), 60
    nests = {"normal": {"nu": 2, "xi": 1}, "snorm": {"nu": 2}, "ged": {"xi": 1}}
    heavier_tails = lighter_tails = None
    remedy = "skewed GED"
    offer = msg("Try skewed GED errors")


DISTRIBUTION = SkewedGed(Ged())
