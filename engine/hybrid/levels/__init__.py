"""GLAR, ANN and GLARANN."""
