"""Published results: reading them, checking them, and comparing our runs with them."""

from swarm.analysis.published.auditing import audit
from swarm.analysis.published.claims import read_claims
from swarm.analysis.published.comparison import compare_with_published, published_rows

__all__ = ["audit", "compare_with_published", "published_rows", "read_claims"]
