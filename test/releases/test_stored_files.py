"""What users stored with a release opens whole, and runs."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist
from PIL import Image
from std_srvs.srv import Trigger

from mwnppac_ros import Commander
from mwnppac_ros.bundles.bundle import load_bundle, load_operator
from mwnppac_ros.bundles.stored_stop import read_stop
from mwnppac_ros.msg import CentroidEstimate
from mwnppac_ros.simulation.recordings.reader import read_recording
from mwnppac_ros.swarm.fields import plain
from mwnppac_ros.swarm.loader import load_swarm
from support.live.processes import wait_for
from support.live.ros import more_of, next_of, pose_message, xyz
from support.releases import FIRST, SECOND, each_release, pinned, unpack

ROBOTS = ("r1", "r2", "r3", "r4")
FROM_SHAPES = {"slot", "slots"}
"""The keys that `shapes` gives a robot."""
SHARED = {"slot", "public_key"}
"""All that a bundle stores of the other robots."""


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(release, tmp_path))
    return tmp_path


def as_released(present, released):
    """Cut what was read down to the keys that the release knew."""
    if isinstance(released, dict):
        return {key: as_released(present[key], value) for key, value in released.items()}
    return present


def assert_same_values(folder, released):
    bundles = {name: folder / "bundles" / name for name in ROBOTS}
    present = {
        "swarm": plain(load_swarm(folder / "swarm.yaml")),
        "public": plain(load_operator(folder / "bundles" / "operator")[0]),
        "robots": {name: plain(load_bundle(path).robot) for name, path in bundles.items()},
        "stop": plain(read_stop(bundles["r1"])),
        "stops": {name: plain(read_stop(path)) for name, path in bundles.items()},
    }
    # The defaults of robot keys may improve. That is why bundles spell them out.
    written = yaml.safe_load((folder / "swarm.yaml").read_text())
    for name, robot in released["swarm"]["robots"].items():
        given = {*written["defaults"], *written["robots"][name], *robot.keys() & FROM_SHAPES}
        released["swarm"]["robots"][name] = {key: robot[key] for key in given}
        public = released["public"]["robots"][name]
        released["public"]["robots"][name] = {k: public[k] for k in public.keys() & SHARED}
    assert as_released(present, released) == released


@each_release
def test_every_stored_key_keeps_its_value(release, stored):
    assert_same_values(Path(), pinned(release, "values"))


def test_so_do_the_keys_that_needed_another_swarm_file(tmp_path):
    assert_same_values(unpack(SECOND, tmp_path) / "drones", pinned(SECOND, "values_of_drones"))


@each_release
def test_the_swarm_file_gives_the_same_centroid(release, stored, mwnppac):
    code, out, _ = mwnppac("simulate", "swarm.yaml", "--json")
    present, released = json.loads(out), pinned(release, "results")["positions"]
    assert code == 0
    for name, position in released.items():
        assert present["positions"][name] == pytest.approx(position)
        assert math.dist(present["centroids"][name], np.mean(list(released.values()), 0)) < 1e-3


@each_release
def test_provisioning_again_keeps_the_keys_and_the_stop(stored, mwnppac):
    kept = [*stored.glob("bundles/*/private.*"), *stored.glob("bundles/*/stopped.yaml")]
    before = [path.read_bytes() for path in kept]
    robot = load_bundle("bundles/r1").robot
    assert mwnppac("provision", "swarm.yaml", "bundles")[0] == 0
    assert [path.read_bytes() for path in kept] == before
    assert load_bundle("bundles/r1").robot == robot
    assert load_bundle("bundles/r1").swarm.salt


@each_release
def test_the_recording_is_read_and_drawn(release, stored, mwnppac):
    history, released = read_recording(stored / "recording"), pinned(release, "results")
    assert history.frames.items[-1].positions.tolist() == released["last_frame"]
    assert {name: len(s.items) for name, s in history.scores.items()} == released["scores"]
    assert mwnppac("plot", "recording", "run.png")[0] == 0
    assert Image.open(stored / "run.png").width > 500


def run_bundles(stored, processes, probe, domain):
    """Return the robots' process once they have the centroid, and the swarm's domain."""
    # r1 reports north, east and down from an origin at (1, 2, 0) that is turned by a quarter.
    probe.stream("/r1/pose", pose_message((1, 2, -3)))  # (0, 4, 3)
    for name, position in {"r2": (4, 0, 1), "r3": (4, 4, 0), "r4": (0, 0, 0)}.items():
        probe.stream(f"/{name}/odom", pose_message(position))
    estimates = probe.record(CentroidEstimate, "/r2/estimate")
    shared = processes.second_domain()
    domains = "--swarm-domain", shared, "--local-domain", domain
    bundles = stored.glob("bundles/r?")
    robots = processes.mwnppac("robot", *bundles, *domains)
    estimate = next_of(estimates, lambda estimate: len(estimate.roster) == 4)
    assert xyz(estimate.centroid) == pytest.approx((2, 2, 1), abs=1e-3)
    return robots, shared


@pytest.mark.parametrize("release", [FIRST], ids=[FIRST.name])
def test_the_bundles_run_and_stay_stopped_until_resumed(stored, processes, probe, domain):
    commands = probe.record(Twist, "/r1/drive")
    robots, shared = run_bundles(stored, processes, probe, domain)
    assert more_of(commands, 10) == [Twist()] * 10
    assert probe.call(Trigger, "/r1/resume", Trigger.Request()).success
    assert more_of(commands, 10) == [Twist()] * 10
    assert processes.run("resume", "--swarm-domain", shared, "--timeout", 60).returncode == 0
    next_of(commands, lambda command: command != Twist())
    assert "has no `salt`" in robots.log


@pytest.mark.parametrize("release", [SECOND], ids=[SECOND.name])
def test_each_kind_of_stop_lasts_until_its_own_resume(stored, processes, probe, domain):
    """The operator stopped r1 and r4, their services stopped r1 and r3, and r2 halted itself."""
    topics = "/r1/drive", "/r2/cmd_vel", "/r3/cmd_vel", "/r4/cmd_vel"
    commands = [probe.record(Twist, topic) for topic in topics]
    robots, shared = run_bundles(stored, processes, probe, domain)

    def moved():
        return [any(command != Twist() for command in sent) for sent in commands]

    # Standing still proves too little, since a free robot also waits for stopped ones to form up.
    def wait_for_states(*states):
        wait_for(
            lambda: tuple(r.state for r in swarm.status(0.3).robots.values()) == states, states
        )

    with Commander("bundles/operator", swarm_domain=shared, timeout=60) as swarm:
        assert probe.call(Trigger, "/r1/resume", Trigger.Request()).success
        wait_for_states("stopped", "not steering", "stopped", "stopped")
        wait_for(lambda: all(commands), "a command from each robot")
        assert not any(moved())
        swarm.resume()
        wait_for_states("running", "running", "stopped", "running")
    assert not moved()[2]
    assert probe.call(Trigger, "/r3/resume", Trigger.Request()).success
    wait_for(lambda: all(moved()), "every robot to move")
    assert "has no `salt`" not in robots.log
