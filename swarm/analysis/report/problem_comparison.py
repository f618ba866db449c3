"""Who leads on one problem, and how surely."""

import math
from typing import NamedTuple

import pandas as pd

from swarm.analysis.report.report_data import Evidence
from swarm.analysis.statistics.targets import target_words
from swarm.text import counted, listed, number, percent, result


class Contest(NamedTuple):
    table: pd.DataFrame  # the problem's standings
    against: pd.DataFrame  # the leader's tests, by the rival's label, in the order of the standings

    @property
    def leader(self) -> pd.Series:
        return self.table.iloc[0]

    @property
    def unbeaten(self) -> list[str]:
        return self.against.index[self.against["winner"] != self.leader["label"]].tolist()

    @property
    def is_won(self) -> bool:
        return len(self.against) > 0 and not self.unbeaten

    @property
    def runs_needed(self) -> int:
        """With fewer, even a setting that wins on every seed fails the paired test, once it is corrected."""
        return math.floor(math.log2(max(math.comb(len(self.table), 2), 1) / 0.025)) + 1

    @property
    def lacks_runs(self) -> bool:
        undecided = len(self.against) > 0 and self.against["winner"].isna().all()
        return bool(undecided and self.table["runs"].max() < self.runs_needed)


def contest(evidence: Evidence, problem: str) -> Contest:
    table, pairs = evidence.standings[problem], evidence.pairs
    leader = table["setting_id"].iloc[0]
    first, second = pairs[pairs["setting_id"] == leader], pairs[pairs["other_setting_id"] == leader]
    against = pd.concat([first.set_index("other_label"), second.assign(effect=1 - second["effect"]).set_index("label")])
    return Contest(table, against[["p_holm", "effect", "winner"]].reindex(table["label"].iloc[1:]))


def account(found: Contest) -> str:
    """A few plain sentences."""
    table, leader = found.table, found.leader
    if table["failed"].sum() == table["runs"].sum():
        return "Every run failed, so nothing can be concluded."
    if not table["feasible"].any():
        return "No run found a feasible point, so no setting is better than another."
    if len(table) == 1:
        return f"Only {leader['label']} was run, so there is nothing to compare. {_result(leader)}"
    if found.is_won:
        sentences = [f"{leader['label']} is best.", _result(leader), _margin(found)]
    elif found.lacks_runs:
        few = counted(table["runs"].max(), "run")
        sentences = [f"No winner can be named from {few} a setting. {leader['label']} came first.", _result(leader)]
    else:
        sentences = ["No clear winner.", *_undecided(found), _result(leader)]
    if table["success"].max() >= leader["success"] + 0.1:
        surest = table.loc[table["success"].idxmax()]
        sentences.append(f"{surest['label']} gets that close most often, in {percent(surest['success'])} of its runs.")
    return " ".join(sentences)


def _undecided(found: Contest) -> list[str]:
    winners, label = found.against["winner"], found.leader["label"]
    beaten, level = winners.index[winners == label].tolist(), winners.index[winners.isna()].tolist()
    stronger = winners[winners.notna() & (winners != label)].tolist()
    first = f"{label} comes first by the median{f' and beats {listed(beaten, 3)}' if beaten else ''}"
    sentences = [f"{first}, but the tests cannot tell it from {listed(level, 3)}." if level else f"{first}."]
    return [*sentences, f"Run for run, {listed(stronger)} did better."] if stronger else sentences


def _result(row: pd.Series) -> str:
    best, median, low, high = (
        result(row[name], row["optimum"]) for name in ("best", "median", "median_low", "median_high")
    )
    if row["runs"] == 1:
        return f"Its one run ended at {best}, which says little of the next."
    if median == "none":
        text = f"Only {percent(row['feasible'])} of its runs are feasible, so it has no median; its best is {best}"
    else:
        interval = f" (95% interval {low} to {high})" if low != high and "none" not in (low, high) else ""
        text = f"Its median over {row['runs']:,} runs is {median}{interval}"
    if pd.notna(row["success"]):
        share = {0: "none", 1: "all"}.get(row["success"], percent(row["success"]))
        text += f", and {share} of its runs end {target_words(row['optimum'])}, {number(row['optimum'])}"
    return f"{text}."


def _margin(found: Contest) -> str:
    against = found.against
    runner_up, chance, p_value = against.index[0], percent(against["effect"].iloc[0]), against["p_holm"].max()
    if len(against) == 1:
        return f"A run of it beats a run of {runner_up} {chance} of the time (p {p_words(p_value)})."
    return (
        f"It beats each of the other {len(against):,} (corrected p {p_words(p_value, 'at most')}), and a run of it "
        f"beats one of the runner-up, {runner_up}, {chance} of the time."
    )


def p_words(p_value: float, relation: str = "=") -> str:
    return "< 0.001" if p_value < 0.001 else f"{relation} {number(p_value, 2)}"
