"""Ray, and only Ray: starting or joining it, and running tasks on it."""
