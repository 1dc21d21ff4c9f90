"""Skewed t errors (Lambert and Laurent 2001)."""

from engine.distributions.base.skewed import Skewed
from engine.distributions.student_t import DEGREES, StudentT


class SkewedT(Skewed):
    name, title, order = "sstd", "Skewed t", 50
    nests = {"normal": {"nu": DEGREES.high, "xi": 1}, "snorm": {"nu": DEGREES.high}, "t": {"xi": 1}}
    heavier_tails, heavier_left_tail = "sged", None
    remedy = "skewed t"
    offer = "Try skewed t errors"


DISTRIBUTION = SkewedT(StudentT())
