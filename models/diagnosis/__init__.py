"""The diagnosis of one series, for `inspect`."""
