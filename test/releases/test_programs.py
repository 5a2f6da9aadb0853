"""Programs that were written for release 849b6f3 run unchanged, and get the same results."""

import json
import math
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from sensor_msgs.msg import LaserScan
from std_msgs.msg import UInt32

from support.live.processes import TIMEOUT
from support.live.ros import next_of, xyz
from support.releases import SECOND

PROGRAMS = SECOND / "programs"
ROBOTS = ("r1", "r2", "r3")
CHARGE, WIND = 0.5, (3, 2, -1)
"""The means of the readings in sensors.py."""
STAGE, HALL = 0.75, 4.0
"""The height and the radius in physics.py."""


def start(processes, program, *arguments):
    return processes.start([sys.executable, PROGRAMS / program, *map(str, arguments)])


def printed(process):
    assert process.wait(3 * TIMEOUT) == 0, process.log
    return json.loads(process.out)


def near(*point):
    return pytest.approx(point, abs=0.05)


def test_private_average_gives_the_mean_by_each_method(processes):
    seen = printed(start(processes, "offline.py"))
    mean = dict.fromkeys("abcd", pytest.approx([3, 20], abs=1e-4))
    assert seen["estimates"] == dict.fromkeys(["default", "tuned", "tree", "paper"], mean)
    assert seen["links"] == ["ab", "ad", "ba", "bc", "cb", "cd", "da", "dc"]
    assert seen["last_step"] == seen["steps"] - 1
    assert seen["repeats"]


def test_the_programs_drive_one_swarm(processes, probe, mwnppac, tmp_path):
    """They share a test because starting a swarm takes longer than any of them."""
    file, bundles = PROGRAMS / "swarm.yaml", tmp_path / "bundles"
    assert mwnppac("provision", file, bundles)[0] == 0
    law = f"{PROGRAMS}/law.py:Thrifty"
    processes.mwnppac("robot", *(bundles / name for name in ROBOTS), "--law", law, cwd=tmp_path)
    processes.mwnppac("world", file, "--physics", f"{PROGRAMS}/physics.py:Stage")
    processes.mwnppac("operator")
    commands = probe.record(Twist, "/r2/cmd_vel")
    scans = probe.record(LaserScan, "/r1/scan")
    collisions = probe.record(UInt32, "/simulator/collisions")

    check_averages(printed(start(processes, "sensors.py")))
    mission = start(processes, "mission.py", bundles / "operator", processes.second_domain())
    check_mission(printed(mission))
    check_action(printed(start(processes, "move.py")))

    notes = (tmp_path / "situations.jsonl").read_text().split("\n")[:-1]
    check_situations([json.loads(note) for note in notes])
    fastest = max(math.hypot(*xyz(command.linear)) for command in commands)
    assert fastest == pytest.approx(2.4 * CHARGE, abs=0.01)  # The law's limit, not `max_speed`.

    from_centre = math.hypot(-1.4, 0.4)  # Where r1 has ended.
    assert min(next_of(scans).ranges) == pytest.approx(HALL - from_centre, abs=0.1)
    assert collisions[-1].data >= 1  # r2 has driven over the kerb.


def check_averages(seen):
    assert seen["charge"] == dict.fromkeys(ROBOTS, pytest.approx(CHARGE, abs=1e-4))
    assert seen["wind"] == dict.fromkeys(ROBOTS, pytest.approx(WIND, abs=1e-4))


def check_mission(seen):
    for call, state, centroid, heading in [
        ("go_to", "running", near(0.8, 0, STAGE), 0.2),
        ("stop", "stopped", near(0.8, 0, STAGE), 0.2),
        ("follow", "running", near(0.4, 0.6, STAGE), 0),
    ]:
        status = seen[call]
        assert status["states"] == dict.fromkeys(ROBOTS, state)
        assert (status["well"], status["stand_ins"]) == (True, 0)
        assert status["centroid"] == centroid
        assert status["heading"] == pytest.approx(heading, abs=0.02)
    assert seen["go_to"]["arrived"] is seen["follow"]["arrived"] is True
    assert min(seen["follow"]["epochs"]) > max(seen["go_to"]["epochs"])
    assert all(seen["stop"]["why"])
    assert "workspace" in seen["refused"]
    assert seen["centroid"] == near(0.4, 0.6, STAGE)
    assert seen["unconfirmed"]["code"] == 3
    assert "Nobody was heard" in " ".join(seen["unconfirmed"]["reasons"].values())


def check_action(seen):
    codes = [seen[goal]["code"] for goal in ("bad", "canceled", "good")]
    assert codes == ["INVALID", "CANCELED", "ARRIVED"]
    assert "unheard_of" in seen["bad"]["message"]
    first, *_, last = seen["feedback"]
    assert (last["current_pose"], last["held_up"]) == (1, "")
    assert first["distance_remaining"] > last["distance_remaining"] + 0.5
    assert first["x"] > last["x"] + 0.5
    assert seen["odom"] == near(-1.2, 0, STAGE)


def check_situations(notes):
    for note in notes:
        parts = [note[name] for name in ("centroid", "slot", "detour", "lead", "recall")]
        assert note["place"] == pytest.approx(np.sum(parts, axis=0) - note["mean_slot"])
    assert any(note["slot"] == near(-0.2, 0.6, 0) for note in notes)  # r1's, in the shape `wide`.
    last = notes[-1]
    assert (last["charge"], *last["wind"]) == pytest.approx((CHARGE, *WIND), abs=1e-4)
    assert last["goal"][:2] == near(-1.2, 0)
    assert last["centroid"] == near(-1.2, 0, STAGE)
    assert last["position"] == near(*last["place"])
    settings = [last[name] for name in ("robots", "gain", "stretch", "reach", "planar")]
    # The file leaves `stretch` out, so it is the shortest that allows its `cruise_speed`.
    assert settings == [3, 4, 0.7, 0.7 / 3, False]
