"""Opens the user's files, samples their rows, and finds the keys that join them."""
