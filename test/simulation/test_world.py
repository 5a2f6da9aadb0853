import math

import numpy as np
import pytest

from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.simulation.robots.devices import COMMAND_TIMEOUT
from mwnppac_ros.simulation.world import World
from support.swarms import make_swarm


def world(**first):
    others = {"b": {"position": [1, 0]}, "c": {"position": [0, 0, 5]}}
    return World(make_swarm({"robots": {"a": first, **others}}), seed=0)


def drive(simulated, command, seconds):
    for _ in range(round(seconds * 50)):
        simulated.take_command("a", command)
        simulated.advance(simulated.time + 0.02)
    return simulated.poses[0]


def test_a_holonomic_robot_moves_sideways_within_its_speed_limit():
    pose = drive(world(position=[0, 0], yaw=math.pi / 2), Velocity((0, 9, 0)), 1)
    assert pose[:3] == pytest.approx([-0.5, 0, 0])


def test_a_differential_robot_drives_arcs_and_cannot_slide():
    simulated = world(position=[0, 0], drive="differential", max_turn_rate=math.pi / 2)
    pose = drive(simulated, Velocity((0.3, 0.3, 0.3), turn=9), 1)
    radius = 0.3 / (math.pi / 2)
    assert pose == pytest.approx([radius, radius, 0, math.pi / 2], abs=1e-4)


def test_a_base_stops_when_commands_do():
    simulated = world(position=[0, 0])
    simulated.take_command("a", Velocity((0, 0.4, 0)))
    simulated.advance(10)
    assert simulated.poses[0, 1] == pytest.approx(0.4 * COMMAND_TIMEOUT)


def test_a_command_that_is_not_finite_moves_nothing():
    assert drive(world(position=[0, 2]), Velocity((math.nan, 0, 0)), 0.1).tolist() == [0, 2, 0, 0]


def test_a_track_is_replayed_whatever_the_commands(tmp_path):
    (tmp_path / "a.csv").write_text("t,x,y,z,yaw\n0,0,2,0,0\n2,4,2,1,1\n")
    simulated = world(track=str(tmp_path / "a.csv"))
    assert drive(simulated, Velocity((0, 1, 0)), 1) == pytest.approx([2, 2, 0.5, 0.5])
    assert drive(simulated, Velocity(), 3) == pytest.approx([4, 2, 1, 1])


def test_driving_through_another_robot_is_one_collision():
    simulated = world(position=[0, 0])
    drive(simulated, Velocity((0.5, 0, 0)), 4)
    assert simulated.collisions == 1


def test_a_scan_shows_the_robots_that_are_level_with_it():
    scan = world(position=[0, 0], yaw=math.pi / 2).scan("a")
    nearest = int(np.argmin(scan.ranges))
    assert scan.ranges[nearest] == pytest.approx(1 - 0.12)
    assert scan.angle_min + nearest * scan.angle_increment == pytest.approx(-math.pi / 2)
    assert np.isfinite(scan.ranges).sum() == 7  # 13.8 degrees, at 2 degrees a beam.


def test_commands_come_late_and_motors_lag():
    simulated = world(position=[0, 0], motor_lag=0.2, command_delay=0.1)
    assert drive(simulated, Velocity((0, 0.4, 0)), 0.1)[1] == 0
    lagged = 0.4 * (0.2 - 0.2 * (1 - math.exp(-1)))
    assert drive(simulated, Velocity((0, 0.4, 0)), 0.2)[1] == pytest.approx(lagged)


@pytest.mark.parametrize("kind", ["holonomic", "differential"])
def test_a_dead_band_swallows_slow_commands(kind):
    simulated = world(position=[0, 0], drive=kind, dead_band=0.05)
    assert drive(simulated, Velocity((0.04, 0, 0)), 1)[0] == 0
    assert drive(simulated, Velocity((0.06, 0, 0)), 1)[0] == pytest.approx(0.06)


def test_an_autopilot_flies_to_its_own_idea_of_a_set_point():
    simulated = world(position=[0, 0], autopilot_zero=[0, 0.6, -0.2])
    assert drive(simulated, SetPoint((0, 1, 1), 0), 12)[:3] == pytest.approx(
        [0, 1.6, 0.8], abs=1e-3
    )


def test_noise_is_new_in_each_pose_and_drift_is_slow():
    def errors(**settings):
        simulated = world(position=[0, 0], **settings)
        return np.array([simulated.advance(k) or simulated.measure("a") for k in range(3000)])

    noise, drift = errors(pose_noise=0.03, heading_noise=0.1), errors(pose_drift=2)
    assert noise.std(axis=0) == pytest.approx([0.03, 0.03, 0.03, 0.1], rel=0.1)
    assert drift[:, :3].std() == pytest.approx(2, rel=0.25)
    assert np.diff(drift[:, :3], axis=0).std() == pytest.approx(2 * math.sqrt(2 / 60), rel=0.1)
    assert not errors().any()
