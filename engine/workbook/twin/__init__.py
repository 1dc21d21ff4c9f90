"""A workbook's volatility model as a Volsheet model on the same data, which has checks, forecasts and VaR."""

from engine.workbook.twin.building import Twin, twin_of

__all__ = ["Twin", "twin_of"]
