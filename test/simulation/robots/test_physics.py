"""Both kinds of physics against geometry, and how a user names them."""

import math
import sys

import numpy as np
import pytest

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.control.motion import Velocity
from mwnppac_ros.simulation.world import World, load_physics
from support.swarms import make_swarm

BOTH = pytest.mark.parametrize("physics", ["kinematic", "mujoco"])
DRIVES = pytest.mark.parametrize("drive", ["holonomic", "differential"])


def world(physics, at=(0, 0), walls=(), **first):
    others = {"b": {"position": [at[0] + 1, at[1]]}, "c": {"position": [at[0], at[1] - 9]}}
    swarm = make_swarm({"robots": {"a": {"position": at, **first}, **others}, "walls": walls})
    return World(swarm, load_physics(physics, swarm))


def run(simulated, command, seconds):
    for _ in range(round(seconds * 20)):
        simulated.take_command("a", command)
        simulated.advance(simulated.time + 0.05)
    return simulated


@BOTH
@DRIVES
@pytest.mark.parametrize(("at", "radius"), [((0, 0), 0.12), ((5e5, 4e6), 0.3)])
def test_a_robot_drives_the_arc_that_it_is_told_to(physics, drive, at, radius):
    simulated = world(physics, at, yaw=math.pi, drive=drive, radius=radius)
    x, y, _, yaw = run(simulated, Velocity((0.3, 0, 0), math.pi / 6), 3).poses[0]
    arc = 0.3 / (math.pi / 6)
    assert (x - at[0], y - at[1]) == pytest.approx((-arc, -arc), abs=0.05)
    assert math.sin(yaw) == pytest.approx(-1, abs=0.01)


@BOTH
def test_a_laser_sees_robots_and_walls(physics):
    scan = world(physics, walls=[[[-3, 2], [3, 2]]]).scan("a")
    behind, right, ahead, left = scan.ranges[::45]
    assert (behind, right) == (math.inf, math.inf)
    assert (ahead, left) == pytest.approx((1 - 0.12, 2), abs=0.01)


@BOTH
@DRIVES
def test_touching_a_wall_or_a_robot_is_a_collision(physics, drive):
    wall = world(physics, walls=[[[0.5, -1], [0.5, 1]]], drive=drive)
    assert run(wall, Velocity((0.2, 0, 0)), 1.5).collisions == 0
    assert run(wall, Velocity((0.2, 0, 0)), 1).collisions > 0
    assert run(world(physics, drive=drive), Velocity((0.3, 0, 0)), 3).collisions > 0


@DRIVES
def test_on_mujoco_a_wall_stops_a_robot(drive):
    simulated = world("mujoco", walls=[[[0.5, -1], [0.5, 1]]], drive=drive)
    assert run(simulated, Velocity((0.3, 0, 0)), 4).poses[0, 0] == pytest.approx(0.38, abs=0.02)


def test_a_users_own_physics_are_loaded_from_a_file(tmp_path):
    (tmp_path / "ice.py").write_text(
        "import numpy as np\nfrom mwnppac_ros import Physics\n"
        "class Ice(Physics):\n"
        "    x = 0\n"
        "    def step(self, velocities, seconds): self.x += velocities[:, 0] * seconds / 2\n"
        "    def poses(self):\n"
        "        return [b.start for b in self.bodies] + np.outer(self.x, [1, 0, 0, 0])\n"
        "    def ranges(self, body, origin, angles): return np.ones(len(angles))\n"
        "    def contacts(self): return set()\n"
        "class Half(Physics): pass\n"
    )
    simulated = run(world(f"{tmp_path}/ice.py:Ice"), Velocity((0.4, 0, 0)), 1)
    assert simulated.poses[:, 0] == pytest.approx([0.2, 1, 0])
    assert np.all(simulated.scan("a").ranges == 1)
    with pytest.raises(InputError, match="Half lacks `contacts`, `poses`, `ranges`, `step`"):
        world(f"{tmp_path}/ice.py:Half")


@pytest.mark.parametrize(
    ("physics", "settings", "complaint"),
    [
        ("mojoco", {}, "Did you mean 'mujoco'"),
        ("mujoco", {"command_type": "PoseStamped"}, "robots.a: MuJoCo's wheeled robots"),
        ("mujoco", {"position": [0, 0, 1]}, "the same z"),
    ],
)
def test_what_cannot_be_simulated_is_refused(physics, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        world(physics, **settings)


def test_a_missing_mujoco_is_named(monkeypatch):
    monkeypatch.delitem(sys.modules, "mwnppac_ros.simulation.robots.wheeled", raising=False)
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match="pip install 'mujoco"):
        world("mujoco")
