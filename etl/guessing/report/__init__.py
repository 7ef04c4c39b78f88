"""Tries the guesses on all rows, and tells the user what came of it. Start at `survey`."""
