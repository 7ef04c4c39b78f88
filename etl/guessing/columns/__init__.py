"""Describes one column at a time, by its title and its values."""
