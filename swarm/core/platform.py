"""What a machine has that can change the bits of a run."""

import functools
import platform
import socket
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata

import numpy as np

_COMPARED = {"python": "Python", "numpy": "NumPy", "scipy": "SciPy", "architecture": "", "instructions": "a CPU with"}


@functools.cache
def this_node() -> dict[str, str]:
    simd = np.show_config("dicts").get("SIMD Extensions", {})
    return {
        "host": socket.gethostname(),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": installed_version("scipy"),
        "architecture": platform.machine(),
        "processor": processor(),
        "instructions": " ".join(simd.get("found") or simd.get("baseline") or ()),  # NumPy picks its loops by these
    }


def differences(node: Mapping[str, str], other: Mapping[str, str]) -> str:
    """What `node` has where it differs from `other` in a way that matters; empty if nothing does."""

    def fact(facts: Mapping[str, str], key: str) -> str:
        return facts[key].rpartition(".")[0] if key == "python" else facts[key]

    keys = [key for key in _COMPARED if key in node and key in other and fact(node, key) != fact(other, key)]
    return ", ".join(f"{_COMPARED[key]} {node[key]} (not {other[key]})".strip() for key in keys)


def processor() -> str:
    with suppress(OSError, StopIteration), open("/proc/cpuinfo", encoding="utf-8") as lines:
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor()


@functools.cache
def installed_version(package: str) -> str:
    """Cached, since it parses the package's whole description."""
    return metadata.version(package)
