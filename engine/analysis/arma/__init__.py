"""The search over the orders of plain ARMA."""
