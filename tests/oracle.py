"""The likelihood as docs/models.md states it, in plain Python and SciPy. It shares no code with the engine."""

import math

import numpy as np
from scipy import integrate, stats


def density(dist, nu=None, xi=1.0):
    if dist in ("t", "sstd"):
        parent = stats.t(nu, scale=math.sqrt((nu - 2) / nu))
    elif dist in ("ged", "sged"):
        parent = stats.gennorm(nu, scale=1 / stats.gennorm(nu).std())
    else:
        parent = stats.norm()
    m = 2 * integrate.quad(lambda w: w * parent.pdf(w), 0, np.inf, epsabs=1e-13, epsrel=1e-13)[0]
    c, s = m * (xi - 1 / xi), math.sqrt((1 - m**2) * (xi**2 + xi**-2) + 2 * m**2 - 1)

    def pdf(z):
        u = s * np.asarray(z) + c
        return 2 * s / (xi + 1 / xi) * parent.pdf(np.where(u < 0, u * xi, u / xi))

    pdf.mode = -c / s
    return pdf


def expectation(function, pdf):
    edges = [-np.inf, *sorted({0.0, pdf.mode}), np.inf]
    parts = zip(edges, edges[1:], strict=False)
    return sum(integrate.quad(lambda z: function(z) * pdf(z), a, b, epsabs=1e-12)[0] for a, b in parts)


def residuals(y, mu=0.0, phi=(), theta=(), shift=0.0):
    e = []
    for t in range(len(phi), len(y)):
        mean = mu + np.broadcast_to(shift, len(y))[t] + sum(p * y[t - 1 - i] for i, p in enumerate(phi))
        e.append(y[t] - mean - sum(q * e[-1 - j] for j, q in enumerate(theta) if j < len(e)))
    return np.array(e)


def variances(e, step, lags=1, first=None, to_h=lambda s: s):
    """`step(e, h)` gives the left side from lists of the earlier values, so `e[-1]` is the row before."""
    v, h = np.mean(e**2), []
    for t in range(len(e) + 1):
        if first is not None and t < lags:
            h.append(first)
            continue
        sides = [step([sign * math.sqrt(v)] * lags + list(e[:t]), [v] * lags + h) for sign in (1, -1)]
        h.append(to_h(sum(sides) / 2))
    return np.array(h)


def row_densities(e, h, pdf):
    deviation = np.sqrt(h[: len(e)])
    return pdf(e / deviation) / deviation
