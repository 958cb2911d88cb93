"""Options and fixtures for every test."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from deepc_inspection.threads import default_to_one_thread

default_to_one_thread()

EXCUSES = ("no registry has", "needs --shared")


def pytest_addoption(parser):
    parser.addoption(
        "--shared", metavar="DIR", help="a folder with referee.py, structures/, cases/, formats/ and flights/"
    )


def pytest_collection_modifyitems(items):
    """The nodes' tests are the longest, so they begin first and the rest fill in round them."""
    items.sort(key=lambda item: item.path.parent.name != "ros")


def _fail_a_skip(report):
    """In CI, whatever a registry has must be installed."""
    reason = str(report.longrepr)
    if os.environ.get("CI") and report.skipped and not any(excuse in reason for excuse in EXCUSES):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {reason}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _fail_a_skip((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _fail_a_skip((yield).get_result())


@pytest.fixture(scope="session")
def shared(request):
    """The folder of reference data. Tests that ask for it are skipped without --shared."""
    folder = request.config.getoption("--shared")
    if folder is None:
        pytest.skip("needs --shared DIR")
    if not Path(folder, "referee.py").is_file():
        pytest.fail(f"--shared {folder}: there is no referee.py in it")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def referee(shared):
    """referee(run_folder, *flags) gives the referee's verdict, a dict with a list of "faults"."""

    def judge(folder, *flags, name="referee.py"):
        command = [sys.executable, shared / name, folder, *map(str, flags)]
        judged = subprocess.run(command, capture_output=True, text=True)
        assert judged.stdout, judged.stderr
        return json.loads(judged.stdout)

    return judge
