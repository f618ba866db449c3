"""The final results in CEC submissions and IOHprofiler logs."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from swarm.core.errors import InputError

SUBMISSION = re.compile(r"(?P<algorithm>.+)_[fF]?(?P<function>\d{1,2})_[dD]?(?P<dimension>\d{1,4})")
_CEC_2022_BUDGETS = {10: 200_000, 20: 1_000_000}
_BBOB = [
    *("sphere", "ellipsoid", "rastrigin", "buecherastrigin", "linearslope", "attractivesector", "stepellipsoid"),
    *("rosenbrock", "rosenbrockrotated", "ellipsoidrotated", "discus", "bentcigar", "sharpridge", "differentpowers"),
    *("rastriginrotated", "weierstrass", "schaffers10", "schaffers1000", "griewankrosenbrock", "schwefel"),
    *("gallagher101", "gallagher21", "katsuura", "lunacekbirastrigin"),
]


def cec_submission(path: Path, text: str) -> pd.DataFrame | None:
    """ALGORITHM_FUNCTION_DIMENSION.txt holds errors, with a row for each checkpoint and a column for each run."""
    if not (name := SUBMISSION.fullmatch(path.stem)) or re.search(r"[a-df-zA-DF-Z]", text[:1000]):
        return None
    try:
        errors = np.array(
            [re.split(r"[\s,;]+", line.strip(" \t,;")) for line in text.split("\n") if line.strip()], float
        )
    except ValueError:
        raise InputError("its rows are not equally long lists of numbers, as a CEC submission's are.") from None
    if errors.ndim != 2:
        return None
    dimension = int(name["dimension"])
    for matrix in (errors, errors.T):
        matrix = matrix[:16] if len(matrix) == 17 else matrix  # from 2022 on, a last row counts the evaluations
        if len(matrix) > 1 and (np.diff(np.maximum(matrix, 1e-8), axis=0) <= 0).all():
            budget = {14: 10_000 * dimension, 16: _CEC_2022_BUDGETS.get(dimension)}.get(len(matrix))
            facts = {"algorithm": name["algorithm"], "problem": f"F{int(name['function'])}", "dimension": dimension}
            return pd.DataFrame({"best_value": matrix[-1], **facts, "budget": budget, "is_error": True})
    raise InputError("its errors rise between checkpoints. A CEC submission has the best error so far at each.")


def is_ioh_log(text: str) -> bool:
    return text.lstrip().startswith(('"function evaluation"', "evaluations raw_y"))


def ioh_log(path: Path, text: str) -> pd.DataFrame:
    """A .dat file. The .json or .info file in the folder above names its algorithm, and says which way is better."""
    runs: list[list[list[str]]] = []
    column = 1
    for line in filter(str.strip, text.split("\n")):
        if is_ioh_log(line):
            headings = [quoted or word for quoted, word in re.findall(r'"([^"]*)"|(\S+)', line)]
            column = next((headings.index(each) for each in ("best-so-far f(x)", "raw_y_best") if each in headings), 1)
            runs.append([])
        else:
            runs[-1].append(line.split())
    try:
        curves = [np.array([(row[0], row[column]) for row in rows], float) for rows in runs if rows]
    except (ValueError, IndexError):
        raise InputError("a line of it is cut short or not numbers, as no IOHprofiler log's is. Delete it.") from None
    if not curves:
        raise InputError("no run follows the header. Add a row for each.")
    facts = _described(path, len(curves))
    if "maximize" not in facts:  # a line is written at each improvement, and perhaps one at the end
        steps = np.concatenate([np.diff(curve[:, 1]) for curve in curves])
        facts["maximize"] = bool((steps > 0).sum() > (steps < 0).sum())
        if facts["maximize"]:
            warnings.warn(f"The values in {path.name} rise, so its problem is taken to be maximised.", stacklevel=1)
    best = [np.nanmax(curve[:, 1]) if facts["maximize"] else np.nanmin(curve[:, 1]) for curve in curves]
    return pd.DataFrame({"best_value": best, "evaluations": [curve[-1, 0] for curve in curves]} | facts)


def _described(path: Path, runs: int) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if name := re.search(r"_f(\d+)_DIM(\d+)", path.stem):
        facts = {"problem": f"F{name[1]}", "dimension": int(name[2])}
    for index in sorted(path.absolute().parent.parent.glob("IOHprofiler_*")):
        try:
            text = index.read_text(encoding="utf-8", errors="replace") if index.suffix in (".json", ".info") else ""
            if path.name in text:
                return facts | (
                    _from_json(json.loads(text), path, runs) if index.suffix == ".json" else _from_info(text)
                )
        except (OSError, ValueError, LookupError, TypeError, StopIteration):
            raise InputError(f"{index.name}, which describes it, is damaged. Mend that, or move it away.") from None
    return facts


def _from_json(index: dict[str, Any], path: Path, runs: int) -> dict[str, Any]:
    scenario = next(each for each in index["scenarios"] if each["path"].endswith(path.name))
    number, name = index["function_id"], str(index["function_name"])
    facts = {"algorithm": index["algorithm"]["name"], "problem": name, "maximize": bool(index["maximization"])}
    if name.casefold() in (*_BBOB[number - 1 : number], f"bbob function={number}"):  # it logs errors for these
        facts |= {"problem": "bbob", "function": number, "is_error": True}
    if len(scenario["runs"]) == runs:
        facts |= {"instance": [run["instance"] for run in scenario["runs"]]}
        facts |= {"evaluations": [run["evals"] for run in scenario["runs"]]}
    return facts | ({"dimension": scenario["dimension"]} if scenario["dimension"] else {})


def _from_info(text: str) -> dict[str, Any]:
    stated = dict(re.findall(r"""(\w+) = ["']?([^"',\n]*)""", text))
    facts: dict[str, Any] = {"algorithm": stated["algId"]}
    facts |= {"problem": stated["funcName"]} if "funcName" in stated else {}
    return facts | ({"maximize": stated["maximization"].startswith("T")} if "maximization" in stated else {})
