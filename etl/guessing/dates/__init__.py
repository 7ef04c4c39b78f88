"""Finds when each row was sold. Start at `search`."""
