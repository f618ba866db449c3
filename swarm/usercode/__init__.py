"""Users' own problems and algorithms: loading, checking, fingerprinting and sending them to workers."""
