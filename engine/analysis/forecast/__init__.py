"""Forecasts of the variance, Value at Risk and expected shortfall."""
