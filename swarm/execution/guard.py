"""The guard around each call: a private folder, a time limit, and errors caught."""

import contextlib
import faulthandler
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import IO

import threadpoolctl

from swarm.core.errors import ReturnError, SwarmError
from swarm.execution.child import Child, Died
from swarm.execution.errors import MAX_ERROR_CHARACTERS, describe, is_termination, shortened
from swarm.execution.machine import FOLDER_VARIABLE
from swarm.execution.timeout import OutOfTime
from swarm.execution.working_files import WorkingFiles
from swarm.planning.evaluation import Evaluation
from swarm.problems.problem import Problem
from swarm.search.calls import Answer, Call, Caller
from swarm.usercode.bundle import Bundle


class Guard:
    """Makes calls as `evaluation` says, and turns their errors into answers. Use it with the user's code active.

    To outlive a crash or a time-out, it makes them in a child process, which it replaces after either.
    """

    def __init__(self, problem: Problem, evaluation: Evaluation, bundle: Bundle | None, on_worker: bool) -> None:
        self._problem, self._evaluation, self._on_worker = problem, evaluation, on_worker
        self._bundle = bundle if evaluation.folder == "private" else None
        self._needs_child = hasattr(os, "fork") and bool(evaluation.timeout or evaluation.on_error == "worst")
        self._resources = contextlib.ExitStack()
        self._caller: Caller | None = None

    def answer(self, calls: Sequence[Call]) -> Iterator[tuple[int, Answer]]:
        for place, call in enumerate(calls):
            try:
                answer = self._make(call)
            except OSError as error:  # the user's own errors are answers
                raise SwarmError(f"A call could not be prepared: {error}. Check TMPDIR, and its free space.") from None
            yield place, answer

    def close(self) -> None:
        self._caller = None
        self._resources.close()

    def _open(self) -> None:
        keep, self._root = self._resources.enter_context, None
        if self._bundle:
            parent = os.environ.get(FOLDER_VARIABLE)
            self._root = os.path.realpath(keep(tempfile.TemporaryDirectory("", "swarm-call-", parent, True)))
        self._caller = Caller(self._problem, file_keeper(self._on_worker, self._root))
        if self._needs_child:
            self._output: IO[bytes] = keep(tempfile.TemporaryFile("a+b", buffering=0))  # noqa: SIM115
            self._is_redirected = False
            self._child = keep(contextlib.closing(Child(self._serve, self._root)))

    def _make(self, call: Call) -> Answer:
        if self._caller is None:
            self._open()
        root = self._root and tempfile.mkdtemp(dir=self._root)
        folder = self._bundle.fill(root) if self._bundle and root else None
        start, is_spent = time.perf_counter(), False
        if not self._needs_child:
            answer = self._caught(call, folder)
        else:
            self._output.truncate(0)
            try:
                answer = self._child.ask((call, folder), self._evaluation.timeout)
            except TimeoutError:
                limit = f"evaluation.timeout of {self._evaluation.timeout:g} s"
                answer, is_spent = Answer(status="timeout", error=f"TimeoutError: the call passed its {limit}."), True
            if isinstance(answer, Died):
                answer, is_spent = Answer(status="error", error=f"Crash: the call's process {answer}."), True
            if answer.status != "ok":
                answer = answer._replace(seconds=time.perf_counter() - start, output=self._printed())
        if answer.status != "ok" and folder and self._evaluation.keep:
            kept = os.path.join(self._evaluation.keep, f"seed{call.seed}-evaluation{call.number}")
            with contextlib.suppress(shutil.Error):  # a program that is still running may remove a file meanwhile
                shutil.copytree(folder, kept + f"-island{call.island}" * bool(call.island), dirs_exist_ok=True)
        if is_spent:
            self.close()
        elif root:
            shutil.rmtree(root, ignore_errors=True)
        return answer

    def _caught(self, call: Call, folder: str | None) -> Answer:
        assert self._caller
        start = time.perf_counter()
        try:
            with contextlib.chdir(folder) if folder else contextlib.nullcontext():
                return self._caller.make(call)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt | OutOfTime) or is_termination(error):
                raise
            misshapen = isinstance(error, ReturnError)
            printed = [getattr(error, name, None) for name in ("stdout", "stderr")]  # of a program that it ran
            texts = [text.decode(errors="replace") if isinstance(text, bytes) else text for text in printed]
            output = shortened("".join(text for text in texts if isinstance(text, str))) or None
            seconds = time.perf_counter() - start
            return Answer((), "error", seconds, str(error) if misshapen else describe(error), output, misshapen)

    def _serve(self, request: tuple[Call, str | None]) -> Answer:
        """This runs in the child."""
        if not self._is_redirected:
            self._is_redirected = True
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            for descriptor in (1, 2):
                os.dup2(self._output.fileno(), descriptor)
            sys.stdout = sys.stderr = open(2, "w", 1, errors="backslashreplace", closefd=False)  # noqa: SIM115
            faulthandler.disable()
            faulthandler.enable(2, all_threads=False)
            threadpoolctl.threadpool_limits(None if self._on_worker else 1)  # a pool's threads do not survive a fork
        answer = self._caught(*request)
        print(answer.output or "", end="", flush=True)
        return answer

    def _printed(self) -> str | None:
        size = self._output.seek(0, os.SEEK_END)
        self._output.seek(max(size - MAX_ERROR_CHARACTERS, 0))
        return self._output.read(MAX_ERROR_CHARACTERS).decode(errors="replace") or None


def file_keeper(on_worker: bool, private: str | None = None) -> WorkingFiles | None:
    return WorkingFiles(private) if on_worker and os.name == "posix" else None
