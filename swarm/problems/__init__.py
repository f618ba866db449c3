"""What is minimised: `Problem`, the built-in problems and outside suites."""
