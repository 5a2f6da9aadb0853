"""These tests need root and a few tools, and say so instead of skipping."""

import os
import shutil
from pathlib import Path

import pytest

_MEASURED = []


@pytest.fixture(autouse=True, scope="session")
def _tools():
    lacking = [tool for tool in ("ip", "nft", "tcpdump", "unshare") if not shutil.which(tool)]
    if os.geteuid() or lacking or not list(Path("/usr/lib").glob("*/faketime")):
        pytest.exit("run as root, after `apt-get install faketime iproute2 nftables tcpdump`", 2)


@pytest.fixture
def report(request):
    """Print a measurement at the end of the run."""
    return lambda text: _MEASURED.append(f"{request.node.name}: {text}")


def pytest_terminal_summary(terminalreporter):
    for line in _MEASURED:
        terminalreporter.write_line(line)
