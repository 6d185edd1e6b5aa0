"""Rules for all tests, doctests and notebooks: their tiers, and what may be skipped."""

import functools
import os
import re

import pytest

from spatemp_lab import DownloadError
from spatemp_lab.datasets import download

# Whole files and folders that `run.py test --fast` leaves out. Single tests carry their own marker.
TIERS = {
    "system": r"^tests/system/",
    "notebook": r"\.ipynb::|^tests/test_docs\.py",
    "simulation": r"_(coverage|rates)\.py::",
    "slow": r"^tests/replication/",
}


@functools.cache
def why_no_downloads():
    try:
        download.fetch("")
    except DownloadError as error:
        return str(error).partition(". ")[0]
    return None


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        for marker, pattern in TIERS.items():
            if re.search(pattern, item.nodeid):
                item.add_marker(marker)


def pytest_runtest_setup(item):
    tags = getattr(item, "cell", {}).get("metadata", {}).get("tags", [])
    if (item.get_closest_marker("download") or "download" in tags) and why_no_downloads():
        pytest.skip(f"needs downloaded data. {why_no_downloads()}")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SPATEMP_LAB_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"Nothing may be skipped: {report.longrepr}"
    return report


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    """The system tests share an installation and a page, so one worker takes them all."""
    from xdist.scheduler import LoadScopeScheduling

    class Scheduling(LoadScopeScheduling):
        def _split_scope(self, nodeid):
            return "system" if nodeid.startswith("tests/system/") else super()._split_scope(nodeid)

    return Scheduling(config, log)
