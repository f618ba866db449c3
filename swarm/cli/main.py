"""The `swarm` command."""

import errno
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from swarm.cli.parser import parse
from swarm.core.errors import InputError, SwarmError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = importlib.import_module(f"swarm.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return status
    except SwarmError as error:
        _complain(f"Error: {error}")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as interruption:
        print(f"Interrupted. {interruption}".strip(), file=sys.stderr)
        return 130
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno == errno.EPIPE:  # as with `| head`
            return 0
        print(
            f"Error: Cannot write {error.filename or 'the output'}: {error.strerror}. Free some space.", file=sys.stderr
        )
        return 1


def _show_warning(message: Any, category: type[Warning], filename: str, lineno: int, *rest: Any, **more: Any) -> None:
    place = "" if filename.startswith(os.path.dirname(os.path.dirname(__file__))) else f" ({filename}, line {lineno})"
    _complain(f"Warning: {message}{place}")


def _complain(text: str) -> None:
    from swarm.cli.terminal import console, say

    say(text, on=console(stderr=True))
