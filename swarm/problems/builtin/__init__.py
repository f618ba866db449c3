"""The test functions and engineering designs that ship with the package."""
