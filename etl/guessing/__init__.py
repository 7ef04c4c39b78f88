"""Works out how to read a new user's files, for `init`."""
