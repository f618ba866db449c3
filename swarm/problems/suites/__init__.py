"""Benchmark suites that other packages compute."""
