"""Constrained local optimisation of a compiled objective. It knows nothing of volatility."""
