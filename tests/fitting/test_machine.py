"""Control groups as the kernel lays them out, in a folder."""

import psutil
import pytest

from fitting.machine import usable_memory
from solver.machine import cpu_quotas

MIB = 2**20
NO_LIMIT = "9223372036854771712"
V2 = "30 20 0:26 / {top} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = (
    "31 20 0:27 {root} {{top}}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "32 20 0:28 {root} {{top}}/memory rw master:9 - cgroup cgroup rw,memory\n"
    "33 20 0:29 / {{top}}/unified rw - cgroup2 cgroup2 rw"
)
CASES = {
    "v2 container": ("0::/", V2, {"cpu.max": "250000 100000", "memory.max": 64 * MIB}),
    "v2 nested": (
        "0::/a.slice/b.service",
        V2,
        {
            "a.slice/cpu.max": "200000 100000",
            "a.slice/memory.max": 64 * MIB,
            "a.slice/b.service/cpu.max": "max 100000",
            "a.slice/b.service/memory.max": 128 * MIB,
            "other.slice/memory.max": MIB,
        },
    ),
    "v1 nested": (
        "5:cpuset:/x\n4:cpu,cpuacct:/a/b\n3:memory:/c\n0::/",
        V1.format(root="/"),
        {
            "cpu,cpuacct/a/cpu.cfs_quota_us": 100000,
            "cpu,cpuacct/a/cpu.cfs_period_us": 50000,
            "cpu,cpuacct/a/b/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/a/b/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/c/memory.limit_in_bytes": 64 * MIB,
        },
    ),
    "v1 container under a limit that it cannot see": (
        "4:cpu,cpuacct:/pod\\x2d1/job\n3:memory:/pod\\x2d1",
        V1.format(root="/pod\\134x2d1"),
        {
            "cpu,cpuacct/job/cpu.cfs_quota_us": 200000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/memory.stat": f"cache 0\nhierarchical_memory_limit {64 * MIB}\nrss 4096",
        },
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_above_the_process_is_found(tmp_path, case):
    groups, mounts, limits = CASES[case]
    files = {"cgroup": groups, "mountinfo": mounts.format(top=tmp_path / "top")}
    for name, content in (files | {f"top/{name}": text for name, text in limits.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert (cpu_quotas(str(tmp_path)), usable_memory(str(tmp_path))) == ((2,), 64 * MIB)


def test_without_control_groups_the_machine_is_the_limit(tmp_path):
    assert cpu_quotas(str(tmp_path)) == ()
    assert usable_memory(str(tmp_path)) == psutil.virtual_memory().total
