"""The one check of memory, against made-up control groups and real process limits."""

import subprocess
import sys

import pytest

import spatemp_lab as sl
from spatemp_lab import memory
from spatemp_lab.errors import Remedy

MB = 10**6


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def make(membership, files):
        for name, content in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_left_on_machine", lambda: 900 * MB)
    monkeypatch.setattr(memory, "_left_to_process", list)
    return make


def test_without_control_groups_the_machine_decides(cgroups):
    assert memory.available() == 900 * MB


def test_the_tightest_group_above_counts_and_cached_files_give_way(cgroups):
    files = {
        "pod/kernel/memory.max": "max",
        "pod/kernel/memory.current": 10 * MB,
        "pod/memory.max": 200 * MB,
        "pod/memory.current": 150 * MB,
        "pod/memory.stat": f"anon {120 * MB}\nactive_file {10 * MB}\ninactive_file {20 * MB}",
    }
    cgroups("0::/pod/kernel", files)
    assert memory.available() == 80 * MB


def test_a_container_of_version_1_sees_its_group_at_the_root(cgroups):
    files = {
        "memory/memory.limit_in_bytes": 300 * MB,
        "memory/memory.usage_in_bytes": 100 * MB,
        "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {5 * MB}",
    }
    cgroups("5:cpu,cpuacct:/docker/abc\n4:memory:/docker/abc\n0::/", files)
    assert memory.available() == 205 * MB


def test_the_refusal_gives_both_sizes_and_the_way_on(cgroups):
    memory.require(900 * MB, "This", "Take less.")
    less = Remedy("Take less", "rule", options={"k": 1})
    with pytest.raises(sl.InputError) as caught:
        memory.require(2540 * MB, "This", "Take less.", [less])
    assert str(caught.value) == (
        "This would need about 2.5 GB of memory, and 900 MB is available. Take less."
    )
    assert caught.value.remedies == (less,)


def test_jupyterhubs_stated_limit_counts(monkeypatch):
    import psutil

    monkeypatch.setenv("MEM_LIMIT", str(psutil.Process().memory_info().rss + 50 * MB))
    assert 30 * MB < memory.available() < 70 * MB


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_what_is_said_to_be_left_under_ulimit_can_be_had_and_no_more():
    program = """
import resource, psutil
from spatemp_lab import memory
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**8, -1))
left = memory.available()
bytearray(left - 10**7)
try:
    bytearray(left + 10**7)
except MemoryError:
    print("no more")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "no more\n", done.stderr
