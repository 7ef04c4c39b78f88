"""One module a command: it parses flags, calls the verb of the same name and prints."""
