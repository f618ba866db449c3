"""The stepping loop: budget, constraint handling, trace and islands."""
