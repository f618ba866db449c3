"""The script that a trial runs. It ends the trial, and all that the trial started, when its standard input closes.

That happens however the driver dies. The user's code runs in a fork, as a thread here could be starved by it.
"""

import os
import pickle
import signal
import sys
import threading


def main() -> None:
    sys.path[:], request = pickle.load(sys.stdin.buffer)
    driver_pipe, reports = os.dup(0), os.dup(1)
    devnull = os.open(os.devnull, os.O_RDWR)
    os.dup2(devnull, 0)
    os.dup2(devnull, 1)
    child = os.fork() if hasattr(os, "fork") else None

    def wait_for_driver() -> None:
        os.read(driver_pipe, 1)
        if child is None:
            os._exit(1)
        os.kill(child, signal.SIGKILL)

    if child != 0:
        threading.Thread(target=wait_for_driver, daemon=True).start()
    if child:
        os.waitpid(child, 0)
        os.killpg(os.getpid(), signal.SIGKILL)  # the driver made this process the leader of a new group

    from swarm.usercode.preflight import run_preflight

    os.dup2(devnull, 2)
    try:
        run_preflight(request, reports)
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
