"""From field data to forecasts: wear rates, their uncertainty and backtests."""
