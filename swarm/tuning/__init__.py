"""Searching for settings: proposals, racing and confirmation."""
