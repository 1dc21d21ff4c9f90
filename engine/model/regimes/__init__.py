"""Regime switching: the Markov chain, and what the filter finds."""
