"""The time axis, and what falls on it: events, public holidays, and the days on which each store trades."""
