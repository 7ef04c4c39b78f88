"""Scores columns as the product, the store, the units and the price. Start at `readings`."""
