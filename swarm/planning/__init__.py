"""From overrides to settings and their ids. Hydra stops here."""
