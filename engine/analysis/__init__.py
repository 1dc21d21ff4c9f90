"""What comes after a fit: checks, comparison, forecasts and backtests."""
