"""Measures how the columns of the sales go with the date and with one another. Start at `patterns`."""
