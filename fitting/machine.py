"""How much of this machine a process may use, container limits included."""

import re

import psutil

from solver.machine import control_groups, read, usable_cores

__all__ = ["usable_cores", "usable_memory"]

_LIMIT = re.compile(r"^(?:hierarchical_memory_limit )?([0-9]+)$", re.MULTILINE)
# Version 1's statistics also tell of the groups above, which a container cannot see.
_LIMIT_FILES = ("memory.max", "memory.limit_in_bytes", "memory.stat")


def usable_memory(proc: str = "/proc/self") -> int:
    files = (f"{group}/{name}" for group in control_groups("memory", proc) for name in _LIMIT_FILES)
    limits = [int(limit) for file in files for limit in _LIMIT.findall(read(file))]
    return min([psutil.virtual_memory().total, *limits])
