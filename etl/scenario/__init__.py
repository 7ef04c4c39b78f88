"""What people lay over a forecast: overrides, and another plan of prices, promotions, events or drivers."""
