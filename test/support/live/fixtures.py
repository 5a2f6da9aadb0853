"""Fixtures for tests that start real ROS processes."""

import pytest

from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.swarm.loader import load_swarm
from support.live.processes import Processes, free_domain
from support.swarms import write_swarm


@pytest.fixture
def domain(monkeypatch, tmp_path):
    with free_domain() as number:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros-logs"))
        monkeypatch.setenv("MWNPPAC_OPERATOR", str(tmp_path / "bundles"))
        yield number


@pytest.fixture
def processes(domain, tmp_path):
    started = Processes(tmp_path)
    yield started
    started.close()
    for process in started.started:  # Shown if the test fails.
        print(*process.args[-3:], f"\n{process.log}")


@pytest.fixture
def probe(domain):
    from support.live.ros import Probe

    node = Probe()
    yield node
    node.close()


@pytest.fixture
def bundles(tmp_path):
    """Provision a swarm document. Return each robot's bundle by name.

    Many tests feed poses that never change, so by default the robots only warn of that.
    """

    def write(document, folder="bundles"):
        document = document | {"defaults": {"dead_sensor": "warn"} | document.get("defaults", {})}
        swarm = load_swarm(write_swarm(tmp_path, document))
        provision(swarm, tmp_path / folder)
        return {name: tmp_path / folder / name for name in swarm.names}

    return write
