"""Tests of a series, and of a model's residuals."""
