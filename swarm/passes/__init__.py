"""The passes over a whole batch that most of a run's time goes into: in NumPy, and compiled for large sweeps."""
