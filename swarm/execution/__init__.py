"""Carrying out a plan: sessions, batching, scheduling, retries, checkpoints and time limits. It knows no Ray."""
