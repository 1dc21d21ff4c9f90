"""Skewed t errors (Lambert and Laurent 2001)."""

from engine.distributions.base.skewed import Skewed
from engine.distributions.student_t import DEGREES, StudentT
from engine.message import msg


class SkewedT(Skewed):
    name, title, order = "sstd", msg("Skewed t"), 50
    nests = {"normal": {"nu": DEGREES.high, "xi": 1}, "snorm": {"nu": DEGREES.high}, "t": {"xi": 1}}
    heavier_tails, heavier_left_tail = "sged", None
    remedy = "skewed t"
    offer = msg("Try skewed t errors")


DISTRIBUTION = SkewedT(StudentT())
