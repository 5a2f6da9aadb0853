"""`mwnppac init` writes a file that runs, from nothing or from a fleet file."""

import json
import re

import numpy as np
import pytest

from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.protocol import ProtocolSettings
from mwnppac_ros.swarm.starter import STARTER
from support.swarms import make_swarm

CRAZYSWARM2 = """\
fileversion: 3
robots:
  cf231: {enabled: true, uri: "radio://0/80/2M/E7E7E7E7E7", initial_position: [0, 0.5, 0]}
  cf5: {enabled: false, initial_position: [731.0, 0, 0]}
  no: {enabled: True, initial_position: [1e-7, -2, 0.25]}
  "lab: #2": {initial_position: [3, 0, 0], type: cf21}
all:
  firmware_params: {locSrv: {extPosStdDev: 1e-3}}
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_centroid(mwnppac, file, positions):
    code, output, _ = mwnppac("simulate", file, "--json")
    assert code == 0
    centroids = np.array(list(json.loads(output)["centroids"].values()))
    assert len(centroids) == len(positions)
    assert np.abs(centroids - np.mean(positions, axis=0)).max() < 1e-4


def test_the_file_runs_as_it_is(mwnppac):
    assert mwnppac("init")[0] == 0
    positions = [robot.position for robot in load_swarm("swarm.yaml").robots.values()]
    assert_centroid(mwnppac, "swarm.yaml", positions)


def test_the_commented_settings_are_valid_and_the_defaults_true():
    swarm = make_swarm(re.sub(r"(?m)^# (?= *[a-z_]+:)", "", STARTER))
    assert (swarm.robots["r1"].avoid, len(swarm.edges), swarm.workspace.max) == (True, 4, (5, 5, 0))
    assert swarm.protocol == ProtocolSettings()


@pytest.mark.parametrize("name", ["swarm.yaml", "link.yaml", ".", "absent/swarm.yaml"])
def test_nothing_is_overwritten(tmp_path, mwnppac, name):
    (tmp_path / "swarm.yaml").write_text("mine")
    (tmp_path / "link.yaml").symlink_to("elsewhere.yaml")
    code, _, errors = mwnppac("init", name)
    assert code == 2
    assert errors.startswith(f"mwnppac: {name}: ")
    assert (tmp_path / "swarm.yaml").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.yaml", "swarm.yaml"]


def test_a_crazyswarm_fleet(tmp_path, mwnppac):
    positions = np.random.default_rng(1).uniform(-3, 3, (12, 3)).tolist()
    entries = [
        f"  - id: {number:02}\n    channel: 100\n    initialPosition: {position}\n"
        for number, position in enumerate(positions, start=1)
    ]
    (tmp_path / "fleet.yaml").write_text("crazyflies:\n" + "".join(entries))
    assert mwnppac("init", "drones.yaml", "--from", "fleet.yaml")[0] == 0
    found = {name: list(r.position) for name, r in load_swarm("drones.yaml").robots.items()}
    assert found == {f"cf{number}": at for number, at in enumerate(positions, start=1)}
    assert_centroid(mwnppac, "drones.yaml", positions)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_crazyswarm2_fleet(tmp_path, mwnppac, encoding):
    (tmp_path / "fleet.yaml").write_text(CRAZYSWARM2, encoding=encoding, newline="\r\n")
    code, output, _ = mwnppac("init", "--from", "fleet.yaml")
    assert code == 0
    assert "3 robots, leaving out 1 disabled" in output
    robots = load_swarm("swarm.yaml").robots
    assert {name: robot.position for name, robot in robots.items()} == {
        "cf231": (0, 0.5, 0),
        "no": (1e-7, -2, 0.25),
        "lab: #2": (3, 0, 0),
    }
    assert {(robot.pose_topic, robot.slot) for robot in robots.values()} == {("pose", None)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            re.sub("(?i)true", "false", CRAZYSWARM2),
            ":2: robots: only one robot is enabled, and at least three are needed. Enable",
        ),
        ("crazyflies: []", "no robot is enabled"),
        ("", "is not a fleet file"),
        ("drones: [1, 2, 3]", "is not a fleet file"),
        (STARTER, "it needs no converting"),
        ("crazyflies:\n- {initialPosition: [731, 0, 0]}", ":2: crazyflies: a robot has no `id`"),
        ("crazyflies:\n" + "- {id: 1, initialPosition: [731, 0, 0]}\n" * 3, "cf1: is repeated"),
        ("crazyflies: [731]", "must be a mapping"),
        (CRAZYSWARM2.replace("0.5", ".nan"), ":3: robots.cf231: is not finite"),
        (CRAZYSWARM2.replace("0.5", "731e9"), "is beyond"),
        (CRAZYSWARM2.replace("false", "flase"), "Did you mean 'false'?"),
        (CRAZYSWARM2.replace("no:", "lab-2:"), "has the topics /lab_2"),
    ],
    ids=range(12),
)
def test_a_fleet_that_makes_no_swarm(tmp_path, mwnppac, text, cause):
    (tmp_path / "fleet.yaml").write_text(text)
    code, _, errors = mwnppac("init", "--from", "fleet.yaml")
    assert code == 2
    assert errors.startswith("mwnppac: fleet.yaml")
    assert cause in errors
    assert "731" not in errors
    assert not (tmp_path / "swarm.yaml").exists()
