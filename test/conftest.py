"""Rules for the whole suite: ROS stays on loopback, and CI allows two reasons for a skip."""

import gc
import os
import signal

import pytest

from support.live.fixtures import bundles, domain, probe, processes  # noqa: F401
from support.reasons import NO_LAUNCH, NO_TF2
from support.scheduling import spread

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)


def pytest_configure(config):
    if hasattr(config, "workerinput"):
        os.setsid()  # For the sake of its probe, as `Started` explains.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items[:] = spread(items, config.workerinput["workercount"])


def pytest_collection_finish():
    gc.freeze()  # Scanning all modules and tests would pause the probes that play the drivers.


def _fail_unexpected_skip(report):
    allowed = any(reason in str(report.longrepr) for reason in (NO_LAUNCH, NO_TF2))
    if os.environ.get("CI") and report.skipped and not allowed:
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip but for want of launch or tf2: {report.longrepr}"


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _fail_unexpected_skip((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _fail_unexpected_skip((yield).get_result())


@pytest.fixture
def mwnppac(capsys):
    """Run a command that needs no ROS in this process. Return its code, output and errors."""
    from mwnppac_ros.cli.main import main

    def run(*words):
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def operated(bundles, monkeypatch, tmp_path):  # noqa: F811
    """Start a simulated swarm, which `mwnppac` then commands in place of one on ROS."""
    from support.operated import OperatedSwarm

    def start(document, kind=OperatedSwarm, **options):
        bundles(document)
        loop = kind(document, **options)
        for module in ("ordering", "status"):
            monkeypatch.setattr(f"mwnppac_ros.cli.{module}.commanding", loop.commanding)
        return loop

    monkeypatch.setenv("MWNPPAC_OPERATOR", str(tmp_path / "bundles"))
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield start
    for number, handler in handlers.items():  # Each command has set its own.
        signal.signal(number, handler)
