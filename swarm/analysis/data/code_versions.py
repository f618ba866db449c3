"""Telling apart users' problems or algorithms that have one name, as after an edit."""

import os
from collections.abc import Iterator, Sequence

import pandas as pd

from swarm.analysis.data.labels import problem_keys
from swarm.core.text import listed
from swarm.dataset.results import Results


def code_versions(settings: pd.DataFrame, datasets: Sequence[Results]) -> Iterator[str]:
    """A sentence for each name that has more than one fingerprint. `settings` has a column for each key."""
    for role in ("problem", "algorithm"):
        fingerprint, source = f"{role}.fingerprint", f"{role}.source"
        arguments = [
            path for path in problem_keys(settings) if role == "problem" and path != fingerprint
        ]  # a factory's
        own = settings.reindex(columns=["setting_id", role, fingerprint, source, *arguments]).dropna(subset=fingerprint)
        own = own[own.groupby([role, *arguments], dropna=False)[fingerprint].transform("nunique") > 1]
        if own.empty or not datasets:
            continue
        runs = pd.concat([results.columns(["setting_id", "finished"]) for results in datasets])
        own = own.assign(last=own["setting_id"].map(runs.groupby("setting_id")["finished"].max()))
        versions = own.sort_values("last", ascending=False).drop_duplicates([role, fingerprint])
        for name, rows in versions.groupby(role):
            described = [
                f"{digest[:8]}{_file(path)}" for digest, path in zip(rows[fingerprint], rows[source], strict=True)
            ]
            yield (
                f"The {role} '{name}' has {len(described):,} versions, which count apart. "
                f"Their fingerprints, the last to be run first, are {listed(described, 6)}."
            )


def _file(source: object) -> str:
    return f" ({os.path.basename(source.rpartition(':')[0])})" if isinstance(source, str) else ""
