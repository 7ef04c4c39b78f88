"""Reads any input table, in any supported form, into clean typed rows."""
