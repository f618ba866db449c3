"""Waiting for what another process does."""

import time


def wait_until(condition, process=None, seconds=90):
    """Returns the condition's first true value. It fails at once if `process` ends before that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.02)
    return value
