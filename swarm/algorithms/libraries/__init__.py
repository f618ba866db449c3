"""Other libraries' optimisers, run as plain loops."""
