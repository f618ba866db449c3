"""What the headings of other tools' tables mean."""

import re

from swarm.planning.setting import SECTIONS

COUNTS = ("seed", "budget", "evaluations", "invalid_evaluations", "dimension")
MEASURES = ("best_value", "optimum", "seconds", "distance_to_optimum", "violation")
FLAGS = ("feasible", "maximize", "infeasible", "failed")
TEXTS = ("algorithm", "problem", "setting_id", "run_id", "config")
PROBLEM_COLUMNS = ("dimension", "function", "instance")

# A standard name, and the patterns of its headings, the likeliest first. Case, spaces and punctuation are ignored.
_SPELLINGS = {
    "algorithm": ["algorithm", r"(algo?|algorithm|optimi[sz]er|method|solver|metaheuristic|model)s?(name|id)?"],
    "problem": ["problem", r"(test|benchmark)?(problem|function|func|fun|fn|benchmark)s?(name)?"],
    "function": [r"(function|func|fun|fn|problem)(id|no|num|number|index)|fid"],
    "dimension": ["dimension", r"(n|num|no)?(dim|dims|dimension|dimensions|dimensionality|vars?|variables)|d"],
    "instance": [r"instance(id)?|iid"],
    "run": [r"(run|trial|rep|repeat|repetition|replicate|replication|execution)s?(no|num|number|index|id)?|", r"no|id"],
    "seed": ["seed", r"(random|rng)(seed|state)"],
    "best_value": [
        "bestvalue",
        r"(g?best|final|min|minimum|max|last)(sofar)?(f|y|fx|fit|fitness|cost|obj|objective|value|val|score|loss)(value)?",
        r"(f|y|fit|fitness|cost|obj|objective)(best|min|final)|g?best",
        r"(f|y|fx|fval|fun|fit|fitness|cost|obj|objective|objval|value|result|score|loss)(function)?(value)?",
    ],
    "error": [r"(best|final|abs|absolute)?(error|err|precision|gap)(value)?|exception|traceback|errormessage"],
    "budget": ["budget", r"max(fes?|nfes?|evals|evaluations|fevals)"],
    "evaluations": ["evaluations", r"(n|num|total|function)?(evals?|evaluations|fev|fes?|fevals)(used)?"],
    "seconds": ["seconds", r"(run|cpu|wall|elapsed|execution|exec)?(time|elapsed|duration)(s|secs?|seconds)?"],
    "status": ["status", r"state|outcome|(run|exit)status"],
    "feasible": ["feasible", r"(is)?(feasible|feas|valid)|feasibility|constraints(ok|met|satisfied)"],
    "infeasible": [r"(is)?(infeasible|invalid|violated)"],
    "failed": [r"(is|has)?(failed|failure|crashed|timedout|timeout|aborted|diverged)"],
    "exit_code": [r"(exit|return)code"],
    "violation": [r"(max|total|mean|sum|num|n)?(constraints?|constr)?(violations?|viol|cv)"],
    "maximize": [r"maximi[sz]e"],
    **{name: [name.replace("_", "")] for name in ("optimum", "invalid_evaluations", "distance_to_optimum", *TEXTS[2:])},
}
_STATISTIC = re.compile(r"(mean|avg|ave|average|median|std|sd|stdev|stddev|variance|worst|rank)(value|fitness|cost)?")
_NUMBERED_RUN = re.compile(r"(run|trial|rep|seed|r)?\d+")
_OF_THE_PROBLEM = re.compile(r"shift.*|rotat.*|noise.*|suite|year|case|dataset|scenario|load|bounds?|[lu]b")
_NO_FACTOR = re.compile(r"(best)?(x\d*|position|solution)|notes?|comments?|date|timestamp|finished|unnamed\d*|index")


def squeezed(heading: object) -> str:
    return re.sub(r"[\W_]", "", str(heading).casefold())


def is_setting_column(name: object) -> bool:
    return str(name).partition(".")[0] in SECTIONS or name in ("budget", "generator", "target", *PROBLEM_COLUMNS)


def standard_names(headings: list[str]) -> list[str]:
    """Each heading's standard name, or else the heading itself. Only equally likely headings get the same name."""
    names = [heading.strip() for heading in headings]
    keys = [name.casefold() for name in names]
    free = set(range(len(names)))
    for column, key in enumerate(keys):
        if ("." in key and is_setting_column(key)) or key in ("constraints", "islands", "generator", "run_id"):
            names[column] = key
            free.discard(column)
    for name, patterns in _SPELLINGS.items():
        for pattern in patterns:
            found = [each for each in free if keys[each] and re.fullmatch(pattern, squeezed(keys[each]))]
            if found:
                for column in found[:1] if name in ("run", "seconds", "error") else found:
                    names[column] = name
                    free.discard(column)
                break
    if "problem" in names:  # then a column `function` says which of a suite's
        names = ["function" if name.casefold() == "function" else name for name in names]
    return names


def is_statistic(heading: object) -> bool:
    return bool(_STATISTIC.fullmatch(squeezed(heading)))


def is_numbered_run(heading: object) -> bool:
    return bool(_NUMBERED_RUN.fullmatch(squeezed(heading)))


def key_for(heading: str) -> str | None:
    """The key under which an unknown column tells settings apart; None if it is known to say nothing of them."""
    if _NO_FACTOR.fullmatch(squeezed(heading)):
        return None
    group = "problem" if _OF_THE_PROBLEM.fullmatch(squeezed(heading)) else "algorithm"
    return f"{group}.{re.sub(r'[^0-9a-z]+', '_', heading.casefold()).strip('_') or heading}".replace(" ", "_")
