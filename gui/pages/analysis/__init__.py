"""The pages that follow a fit: Checks, Compare, Forecast and Backtest."""
