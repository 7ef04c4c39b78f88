"""One module a public Python function."""
