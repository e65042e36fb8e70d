"""How many cores this process may use, and the Linux control groups that limit it."""

import os
import re
from collections.abc import Iterator
from functools import cache


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([cores or 1, *cpu_quotas()]))


@cache
def cpu_quotas(proc: str = "/proc/self") -> tuple[int, ...]:
    """In whole cores. A group with no quota says `max` in version 2, and -1 in version 1."""
    quotas = []
    for group in control_groups("cpu", proc):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = [word for name in names for word in read(f"{group}/{name}").split()]
        if len(words) == 2 and all(map(str.isdigit, words)):
            quotas.append(int(words[0]) // int(words[1]))
    return tuple(quotas)


def control_groups(controller: str, proc: str = "/proc/self") -> Iterator[str]:
    """The folders of this process's group and of those above it, whose limits hold too."""
    paths = {}
    for _, controllers, path in (
        line.split(":", 2) for line in read(f"{proc}/cgroup").splitlines()
    ):
        if not controllers or controller in controllers.split(","):
            paths["cgroup" if controllers else "cgroup2"] = path
    for line in read(f"{proc}/mountinfo").splitlines():
        fields = line.split(" ")
        kind, options = fields[-3], fields[-1].split(",")
        if kind in paths and (kind == "cgroup2" or controller in options):
            root, folder = map(_unescaped, fields[3:5])
            yield folder
            # A container may have only its own group mounted, while its path is the host's.
            below = re.fullmatch(re.escape(root.rstrip("/")) + "/(.+)", paths[kind])
            for name in below[1].split("/") if below else ():
                yield (folder := f"{folder}/{name}")


def read(path: str) -> str:
    """Empty where the system has no such file."""
    try:
        with open(path, errors="surrogateescape") as file:  # noqa: PTH123
            return file.read()
    except OSError:
        return ""


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)
