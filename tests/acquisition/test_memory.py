import os
import subprocess
import sys

import psutil
import pytest

from napari_normal_cs.acquisition import memory
from napari_normal_cs.acquisition.arrays import check_memory
from napari_normal_cs.solvers import threads

MB = 1_000_000


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Return a function that stands files in for those of Linux's control groups."""

    def enter(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        threads._cpu_quotas.cache_clear()

    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    yield enter
    threads._cpu_quotas.cache_clear()


@pytest.mark.parametrize("folder", ["", "pod/", "pod/job/"])
@pytest.mark.parametrize("version", [1, 2])
def test_the_tightest_group_counts_less_its_cached_files(container, version, folder):
    if version == 1:
        membership, root, prefix, none = "5:cpu:/\n4:memory:/pod/job", "memory/", "total_", 2**63
        limit, use = "memory.limit_in_bytes", "memory.usage_in_bytes"
    else:
        membership, root, prefix, none = "0::/pod/job", "", "", "max"
        limit, use = "memory.max", "memory.current"
    files = {f"{root}{each}{limit}": none for each in ("", "pod/", "pod/job/")} | {
        f"{root}{folder}{limit}": 100 * MB,
        f"{root}{folder}{use}": 90 * MB,
        f"{root}{folder}memory.stat": f"anon 1\n{prefix}inactive_file {30 * MB}",
    }
    container(membership, files)
    assert memory.available_memory() == 40 * MB
    check_memory(20 * MB, "This", "do less")
    with pytest.raises(ValueError, match="do less"):
        check_memory(21 * MB, "This", "do less")


@pytest.mark.usefixtures("container")
def test_without_control_groups_the_machine_is_the_limit():
    assert 100 * MB < memory.available_memory() <= psutil.virtual_memory().total


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces it.")
def test_a_limit_on_address_space_counts():
    code = (
        "import psutil, resource\n"
        "from napari_normal_cs.acquisition.memory import available_memory\n"
        "used = psutil.Process().memory_info().vms\n"
        f"resource.setrlimit(resource.RLIMIT_AS, (used + {50 * MB}, -1))\n"
        "print(available_memory())"
    )
    assert 40 * MB < int(subprocess.check_output([sys.executable, "-c", code])) <= 50 * MB


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/job", {"job/cpu.max": "max 100000", "cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": 50, "cpu/cpu.cfs_period_us": 100}, 1),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 8),
    ],
)
def test_a_quota_limits_the_cores(container, monkeypatch, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    container(membership, files)
    assert threads.cores() == expected
