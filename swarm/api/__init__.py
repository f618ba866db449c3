"""The Python entry points. The commands call these."""
