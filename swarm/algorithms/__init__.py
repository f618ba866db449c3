"""One update rule a file. The file's name is the algorithm's `kind`."""
