"""Replays past nights for `shelfcast backtest`, and scores their forecasts or their orders."""
