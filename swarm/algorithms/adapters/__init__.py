"""Running algorithms that were written for one run at a time inside a batch."""
