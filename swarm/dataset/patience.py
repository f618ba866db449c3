"""Waiting out an object store's passing errors."""

import io
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

PATIENCE_SECONDS = 120.0
_PASSING = re.compile(
    r"SLOW_DOWN|SlowDown|UNAVAILABLE|Unavailable|INTERNAL_FAILURE|InternalError|REQUEST_TIMEOUT|THROTTLING|"
    r"(status|code):? (429|50[0234])"
)
_UNREACHABLE = re.compile(r"NETWORK_CONNECTION|curlCode")


class Patience:
    """Repeats a request while its error may pass. A store that has never answered is not waited for."""

    def __init__(self) -> None:
        self._has_answered = False

    def __call__(self, request: Callable[..., T], *arguments: Any) -> T:
        deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.2
        while True:
            try:
                result = request(*arguments)
            except OSError as error:
                may_pass = _PASSING.search(str(error)) or (self._has_answered and _UNREACHABLE.search(str(error)))
                if not may_pass or time.monotonic() > deadline:
                    raise
                time.sleep(pause)
                pause = min(2 * pause, 5)
            else:
                self._has_answered = True
                return result


class PatientReader(io.RawIOBase):
    def __init__(self, file: Any, patiently: Patience) -> None:
        self._file, self._patiently, self._position = file, patiently, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._file.size())[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        left = max(self._file.size() - self._position, 0)
        data = (
            self._patiently(self._file.read_at, left if size < 0 else min(size, left), self._position) if left else b""
        )
        self._position += len(data)
        return data


class PatientWriter(io.RawIOBase):
    """Keeps what is written until it is closed, so that the upload can be made again."""

    def __init__(self, create: Callable[[], Any], patiently: Patience) -> None:
        self._create, self._patiently = create, patiently
        self._kept = tempfile.SpooledTemporaryFile(64 << 20)  # noqa: SIM115

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return self._kept.write(data)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with self._kept:
                self._patiently(self._upload)

    def _upload(self) -> None:
        self._kept.seek(0)
        with self._create() as file:
            shutil.copyfileobj(self._kept, file)
