"""Storage: the schema, and crash-safe writing and reading."""
