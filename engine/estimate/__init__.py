"""Estimation: constrained maximum likelihood, and what can be said about its result."""
