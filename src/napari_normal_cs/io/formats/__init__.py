"""One module for each format. It returns what a file states, and guesses nothing."""
