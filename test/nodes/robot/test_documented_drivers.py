"""The settings of docs/drivers.md, against stand-ins that behave as each driver's source says."""

import copy
import math
import re

import numpy as np
import pymap3d
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data as sensor
from rclpy.time import Time
from sensor_msgs.msg import LaserScan, NavSatFix

from mwnppac_ros.simulation.robots.wheeled import Wheeled
from mwnppac_ros.simulation.world import World
from support.closed_loop import ClosedLoop, formation, ring
from support.live.bases import Base, Floor, in_line
from support.live.processes import wait_for
from support.live.ros import transform, xyz
from support.reasons import NO_TF2
from support.swarms import ROOT, make_swarm

PAGE = (ROOT / "docs" / "drivers.md").read_text()
BURGER, TURTLEBOT_4, MAVROS_POSITION, MAVROS_VELOCITY, CRAZYFLIE = map(
    yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
)
DATUM = 47.397742, 8.545594, 535.3


class Mavros(Base):
    """Best effort both ways, east-north-up whatever its heading, and a zero of its own."""

    zero, target = np.array([-30.0, 40.0, -5.0]), None

    def connect(self, node):
        prefix, self.yaw = f"/{self.name}/mavros", 2.5
        self.fixes = node.create_publisher(NavSatFix, f"{prefix}/global_position/global", sensor)
        self.poses = node.create_publisher(PoseStamped, f"{prefix}/local_position/pose", sensor)
        for kind, topic, take in [
            (TwistStamped, "setpoint_velocity/cmd_vel", lambda m: self.commands.append(m.twist)),
            (PoseStamped, "setpoint_position/local", lambda m: setattr(self, "target", m.pose)),
        ]:
            node.create_subscription(kind, f"{prefix}/{topic}", take, sensor)

    def velocity(self, linear):
        if self.target is None:
            return np.array(xyz(linear))
        return xyz(self.target.position) + self.zero - self.position

    def publish(self, now):
        fix = NavSatFix()
        fix.status.status = 0
        fix.latitude, fix.longitude, fix.altitude = map(
            float, pymap3d.enu2geodetic(*self.position, *DATUM)
        )
        self.fixes.publish(fix)
        self.poses.publish(self.message(self.position - self.zero, kind=PoseStamped))


class Crazyflie(Base):
    """Hovers above the goal's height, and would land on a negative z."""

    def connect(self, node):
        self.position[2] = 0.5
        self.poses = node.create_publisher(PoseStamped, f"/{self.name}/pose", 10)

    def publish(self, now):
        self.poses.publish(self.message(self.position, kind=PoseStamped, frame="world"))


def turtlebot(frame, laser_position, laser_yaw):
    class TurtleBot(Base):
        command_type = TwistStamped

        def connect(self, node):
            import tf2_ros

            self.clock, self.tf = node.get_clock(), tf2_ros.TransformBroadcaster(node)
            self.static = tf2_ros.StaticTransformBroadcaster(node)
            turned = 0, 0, math.sin(laser_yaw / 2), math.cos(laser_yaw / 2)
            self.static.sendTransform(transform(frame, "laser", Time(), laser_position, turned))
            self.scans, self.yaw = (
                node.create_publisher(LaserScan, f"/{self.name}/scan", sensor),
                1.0,
            )

        def publish(self, now):
            heading = 0, 0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)
            self.tf.sendTransform(transform("map", frame, self.clock.now(), self.position, heading))
            scan = LaserScan(angle_increment=math.tau / 360, range_min=0.12, range_max=3.5)
            scan.header.frame_id, scan.ranges = "laser", [3.0, 0.0] * 180
            self.scans.publish(scan)

    return TurtleBot


@pytest.mark.parametrize(
    ("settings", "driver"),
    [
        (BURGER, turtlebot("base_footprint", (-0.032, 0, 0.18), 0)),
        (TURTLEBOT_4, turtlebot("base_link", (-0.04, 0, 0.19), math.pi / 2)),
        (MAVROS_POSITION, Mavros),
        (MAVROS_VELOCITY, Mavros),
        (CRAZYFLIE, Crazyflie),
    ],
    ids=["TurtleBot 3", "TurtleBot 4", "mavros set-points", "mavros velocities", "Crazyswarm2"],
)
def test_a_robot_with_the_documented_settings_arrives(processes, probe, bundles, settings, driver):
    if "pose_frame" in settings:
        pytest.importorskip("tf2_ros", reason=NO_TF2)
    floor = Floor(probe, r1=driver)
    flat = {"command_vertical": False}
    document = in_line([1, 0], {"r1": settings, "r2": flat, "r3": flat}, datum=DATUM)
    processes.mwnppac("robot", *bundles(document).values())
    wait_for(lambda: floor.error([1, 0]) < 0.05, "the arrival")
    if driver is Crazyflie:
        assert min(command.linear.z for command in floor.bases["r1"].commands) == 0
    assert processes.run("status", "--timeout", 60).returncode == 0


@pytest.mark.parametrize(
    ("settings", "mount", "limits"),
    [
        (BURGER, {"scan_position": [-0.032, 0]}, {"max_speed": 0.211, "radius": 0.105}),
        (
            TURTLEBOT_4,
            {"scan_position": [-0.04, 0], "scan_yaw": 1.571},
            {"max_speed": 0.306, "max_turn_rate": 1.9, "radius": 0.164},
        ),
    ],
    ids=["TurtleBot 3", "TurtleBot 4"],
)
def test_turtlebots_with_the_documented_settings_cross_on_mujoco(settings, mount, limits):
    keys = settings | mount | {"pose_frame": None}
    document = formation(ring(4), starts=-1.5 * ring(4), **keys)
    truth = copy.deepcopy(document)
    truth["defaults"] |= limits
    loop = ClosedLoop(document, world=World(make_swarm(truth), Wheeled, seed=0))
    loop.run(60, until=lambda: loop.errors().max() < 0.05)
    assert (loop.errors().max() < 0.05, loop.world.collisions, loop.reasons) == (True, 0, {})
