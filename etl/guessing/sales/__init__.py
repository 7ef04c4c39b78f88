"""Makes the guess for the sales, from the choice of their file to the finished proposal. Start at `files`."""
