"""What the tests of Ray share."""

import time

import psutil

from tests.waiting import wait_until


def gather(executor, tickets, seconds=90):
    """The results of these tickets, in their order."""
    results, deadline = {}, time.monotonic() + seconds
    while not results.keys() >= set(tickets):
        assert time.monotonic() < deadline, "the tasks did not end"
        results.update(executor.collect(1))
    return [results[ticket] for ticket in tickets]


def call(executor, function, *arguments):
    return gather(executor, [executor.submit(function, *arguments)])[0]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def start_long_task(executor, folder):
    """The ticket and the process of a task that has begun and will not end."""

    def stay(path):
        import os
        import time

        path.write_text(str(os.getpid()))
        time.sleep(600)

    path = folder / "worker"
    ticket = executor.submit(stay, path)
    return ticket, psutil.Process(int(wait_until(lambda: path.exists() and path.read_text())))
