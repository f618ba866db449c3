"""cluster=remote: a running Ray cluster, which we join and leave but never stop."""

import contextlib
import json
import os
import re
import socket
import subprocess
from collections.abc import Iterator

from swarm.cluster.private.node import script
from swarm.core.errors import InputError, SwarmError

CONNECT_SECONDS = 5
HOST_AND_PORT = re.compile(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})")
EXAMPLE = "such as cluster.address=10.0.0.5:6379"
FAULTS = {
    "silent": "{address} does not answer as a Ray head. Give the address that `ray start --head` printed: its port is "
    "usually 6379, not the dashboard's 8265.",
    "none_found": "No Ray is running on this machine. Start one with `ray start`, or give the head's host and port, "
    f"{EXAMPLE}.",
    "token": "The token for the Ray cluster at {address} is wrong or missing. Set RAY_AUTH_MODE=token, and give the "
    "cluster's token in RAY_AUTH_TOKEN, RAY_AUTH_TOKEN_PATH or ~/.ray/auth_token. For a cluster without "
    "authentication, set RAY_AUTH_MODE=disabled.",
    "versions": "The Ray cluster at {address} runs {versions}, and this machine does not. Install the same versions.",
    "no_node_here": "This machine is not a node of the Ray cluster at {address}. Run the command on the head, use "
    "`ray job submit`, or join first with `ray start --address={address} --num-cpus=0`.",
}


def _host_and_port(address: str) -> tuple[str, int]:
    if address.startswith("ray://"):
        raise InputError(
            f"{address} is a Ray Client address, which is not supported. Use `ray job submit`, or run the command on "
            f"a node of the cluster and give the head's host and port, {EXAMPLE}."
        )
    if not (parts := HOST_AND_PORT.fullmatch(address)) or not 0 < int(parts[3]) < 2**16:
        raise InputError(f"'{address}' is not the address of a Ray head. Give its host and port, {EXAMPLE}.")
    return parts[1] or parts[2], int(parts[3])


def _check_reachable(address: str) -> None:
    host_and_port = _host_and_port(address)
    try:
        socket.create_connection(host_and_port, timeout=CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise SwarmError(
            f"The Ray cluster at {address} cannot be reached ({error}). Check the address, and that its head runs."
        ) from None


def check_same_cluster(address: str | None, joined: str) -> None:
    """Refuses an address that is not that of the Ray to which the caller has connected."""
    if not address or address == "auto":
        return
    (host, port), (joined_host, joined_port) = _host_and_port(address), _host_and_port(joined)
    names = {joined_host, "localhost", "127.0.0.1", "::1"}
    with contextlib.suppress(OSError, UnicodeError):
        if port == joined_port and (host in names or socket.gethostbyname(host) == socket.gethostbyname(joined_host)):
            return
    raise InputError(
        f"cluster.address is {address}, but this process is already connected to the Ray at {joined}. "
        "Leave cluster.address out, or call ray.shutdown() first."
    )


@contextlib.contextmanager
def joined(address: str | None) -> Iterator[None]:
    address = (address or os.environ.get("RAY_ADDRESS") or "").strip()  # `ray job submit` sets RAY_ADDRESS
    if not address:
        raise InputError(f"cluster=remote needs an address. Set RAY_ADDRESS, or give the head's, {EXAMPLE}.")
    if address != "auto":
        _check_reachable(address)
    with subprocess.Popen(
        [*script("probe_main.py"), address],
        env=os.environ | {"RAY_ADDRESS": address},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as probe:
        try:
            from swarm.cluster.private.driver import connected  # Ray is imported while the probe runs

            answer = json.loads(probe.communicate()[0] or '{"fault": "silent"}')
        finally:
            probe.kill()
    if "fault" in answer:
        raise SwarmError(FAULTS[answer["fault"]].format(address=address, **answer))
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(connected(answer["address"], {}))
        except Exception as error:
            raise SwarmError(f"The Ray cluster at {address} answered but could not be joined: {error}") from None
        yield
