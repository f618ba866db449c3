"""The log's side of the seam: it answers what was asked before, and saves each new answer."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from swarm.dataset.designs import Declarations, design_of
from swarm.dataset.evaluations import EvaluationLog, Row, now
from swarm.search.calls import Answer, Answerer, Call


class Logged:
    """An `Answerer` for one run, in front of another."""

    def __init__(
        self,
        inner: Answerer,
        log: EvaluationLog,
        run_id: str,
        keep_failures: bool,
        tolerance: float,
        variables: Declarations,
    ) -> None:
        self._inner, self._log, self._run_id = inner, log, run_id
        self._tolerance, self._variables = tolerance, variables
        self._saved = log.resume(run_id, keep_failures)
        self.saved = len(self._saved)
        keys = self._saved["evaluation"].to_numpy() * 1024 + self._saved["island"].to_numpy() if self.saved else []
        self._order = np.argsort(keys, kind="stable")
        self._keys = np.asarray(keys)[self._order]

    def __call__(self, calls: Sequence[Call]) -> Iterator[tuple[int, Answer]]:
        missing = []
        for place, call in enumerate(calls):
            if self.saved and (answer := self._recall(call)):
                yield place, answer
            else:
                missing.append(place)
        for place, answer in self._inner([calls[place] for place in missing]) if missing else ():
            self._log.add(self._run_id, self._rows(calls[missing[place]], answer))
            yield missing[place], answer

    def _recall(self, call: Call) -> Answer | None:
        """The saved answer, if it is to these very points: another NumPy or SciPy may lead a run elsewhere."""
        keys = (call.number + np.arange(call.x.shape[1])) * 1024 + call.island
        places = self._keys.searchsorted(keys, side="right") - 1
        if not np.array_equal(self._keys[places], keys):
            return None
        rows = [self._saved.slice(place, 1).to_pylist()[0] for place in self._order[places].tolist()]
        if [row["x"] for row in rows] != call.x.T.tolist():
            return None
        found = [(row["value"], row["inequalities"], row["equalities"]) for row in rows if row["value"] is not None]
        return Answer(found, rows[0]["status"], 0.0, rows[0]["error"], rows[0]["output"])

    def _rows(self, call: Call, answer: Answer) -> list[Row]:
        points, rows, finished = call.x.T.tolist(), [], now()
        results: Any = answer.rows or [(None, None, None)] * len(points)
        ending = answer.status, _text(answer.error), _text(answer.output), answer.seconds / len(points), finished
        for number, x, (value, inequalities, equalities) in zip(
            range(call.number, 2**62), points, results, strict=False
        ):
            feasible = (
                value is not None
                and math.isfinite(value)
                and all(each <= 0 for each in inequalities)
                and all(abs(each) - self._tolerance <= 0 for each in equalities)
            )
            design = json.dumps(design_of(x, self._variables)) if self._variables else None
            rows.append(
                (self._run_id, number, call.island, x, design, value, inequalities, equalities, feasible, *ending)
            )
        return rows


def _text(text: str | None) -> str | None:
    return text and text.encode(errors="backslashreplace").decode()
