"""Skewed normal errors."""

from engine.distributions.base.skewed import Skewed
from engine.distributions.normal import Normal
from engine.message import msg


class SkewedNormal(Skewed):
    name, title, order = "snorm", msg("Skewed normal"), 40
    nests = {"normal": {"xi": 1}}


DISTRIBUTION = SkewedNormal(Normal())
