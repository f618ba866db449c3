"""One update rule per file. The file's name is the algorithm's `kind`."""
