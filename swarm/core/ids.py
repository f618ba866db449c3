"""The hashes that name settings and runs."""

import hashlib
from collections.abc import Iterable


def short_hash(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def run_ids(setting_id: str, seeds: Iterable[int]) -> list[str]:
    return [short_hash(f"{setting_id}/{seed}") for seed in seeds]
