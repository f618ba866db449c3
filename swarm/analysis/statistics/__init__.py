"""Summaries, tests and other measures of runs. P-values are corrected in multiple_testing.py."""
