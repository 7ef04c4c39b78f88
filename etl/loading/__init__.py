"""Brings new and changed files into the store, night after night."""
