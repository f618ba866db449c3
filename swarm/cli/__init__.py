"""The commands, and what they draw on the terminal."""
