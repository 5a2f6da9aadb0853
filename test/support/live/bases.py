"""Bases that move, played by a probe: plain kinematics that share no code with the product."""

import math
import time

import numpy as np
from geometry_msgs.msg import PointStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from support.live.ros import pose_message
from support.swarms import STARTS

PROMPT = {"reaction_time": 0, "max_acceleration": 4, "gain": 3}
"""Settings for a base with no lag. They halve a short drive, which counts on a slow simulator."""


def in_line(goal, each=None, **keys):
    """Return a swarm that stands in formation at `STARTS`."""
    robots = {name: {"slot": xy, **(each or {}).get(name, {})} for name, xy in STARTS.items()}
    return {"robots": robots, "goal": goal, **keys}


class Base:
    """Obeys body-frame velocities and publishes Odometry. Subclass it for a driver's quirks."""

    command_type = Twist

    def __init__(self, node, name):
        self.name, self.position, self.yaw = name, np.array([*STARTS[name], 0.0]), 0.0
        self.commands, self.travelled = [Twist()], 0.0
        node.create_subscription(self.command_type, f"/{name}/cmd_vel", self.take_command, 10)
        self.connect(node)

    def take_command(self, message):
        self.commands.append(getattr(message, "twist", message))

    def connect(self, node):
        self.poses = node.create_publisher(Odometry, f"/{self.name}/odom", 10)

    def velocity(self, linear):
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array(
            [cos * linear.x - sin * linear.y, sin * linear.x + cos * linear.y, linear.z]
        )

    def message(self, position, **options):
        return pose_message(
            position, (0, 0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)), **options
        )

    def publish(self, now):
        self.poses.publish(self.message(self.position))

    def step(self, dt, now):
        command = self.commands[-1]
        move = self.velocity(command.linear) * dt
        self.position, self.yaw = self.position + move, self.yaw + command.angular.z * dt
        self.travelled += math.hypot(*move)
        self.publish(now)


class Floor:
    """Steps one base for each of `STARTS`, in real time. `kinds` replaces some."""

    period = tick = 0.04
    """The time between two poses, and the real time between two looks at the clock, s."""

    def __init__(self, probe, **kinds):
        self.time = self._stepped = 0.0
        self.bases = {name: probe.do(kinds.get(name, Base), probe.node, name) for name in STARTS}
        self._real = time.monotonic()
        probe.do(probe.node.create_timer, self.tick, self._advance)

    def error(self, goal):
        return max(
            math.dist(b.position[:2], np.add(goal, STARTS[n])) for n, b in self.bases.items()
        )

    def _pass_time(self, seconds):
        self.time += seconds

    def _advance(self):
        self._real, before = time.monotonic(), self._real
        self._pass_time(self._real - before)
        if self.time - self._stepped >= self.period - self.tick / 2:
            for base in self.bases.values():
                base.step(self.time - self._stepped, self.time)
            self._stepped = self.time


class SimulatedFloor(Floor):
    """Publishes /clock at up to `speed` times real time, and five poses in each of its seconds.

    As a lock-step simulator does, it never leaps, and waits for robots that fall behind. Otherwise
    a busy machine would make poses and centroids stale, and the robots would rightly stop.
    """

    period, tick = 0.2, 0.01
    _LONGEST_STEP = 0.04

    def __init__(self, probe, speed):
        self.speed = speed
        self._clock = probe.do(probe.node.create_publisher, Clock, "/clock", 10)
        self._allowed = {}
        """Up to which time it may run before it hears each topic again."""
        super().__init__(probe)
        for kind, topic, lead in (Twist, "/r1/cmd_vel", 0.1), (PointStamped, "/r1/centroid", 0.3):
            probe.do(probe.node.create_subscription, kind, topic, self._allow(topic, lead), 10)

    def restart(self):
        self.speed, self.time, self._stepped = 1, 0.0, 0.0

    def _allow(self, topic, lead):
        return lambda _: self._allowed.update({topic: self.time + lead})

    def _pass_time(self, seconds):
        if all(self.time < end for end in self._allowed.values()):
            self.time += min(self.speed * seconds, self._LONGEST_STEP)
        if self.speed:
            self._clock.publish(Clock(clock=Time(seconds=self.time + 1).to_msg()))
