"""Bayesian estimation by adaptive random-walk Metropolis."""
