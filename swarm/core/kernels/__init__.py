"""The array operations that take most of a run's time: in NumPy, and compiled for large sweeps."""
