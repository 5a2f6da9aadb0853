"""A user's own simulator, in plain rclpy: /clock, and bases that start in a row along y.

Usage: outside_simulator.py SPEED ROBOT... [--ros-args ...]

SPEED is simulated seconds per real one. Each robot's topics are under the node's namespace.
"""

import sys
import time
from contextlib import suppress

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.time import Time
from rclpy.utilities import remove_ros_args
from rosgraph_msgs.msg import Clock

POSE_PERIOD = 0.1
"""In simulated time. At 0.1 times real time, that is twice the default `pose_timeout`."""
COMMAND_TIMEOUT = 0.5


class Base:
    def __init__(self, node, name, y):
        self._odometry = Odometry()
        self._odometry.header.frame_id, self._odometry.pose.pose.position.y = "map", y
        self._command, self._age = Twist(), 0.0
        self._publisher = node.create_publisher(Odometry, f"{name}/odom", 10)
        node.create_subscription(Twist, f"{name}/cmd_vel", self._take, 1)

    def advance(self, seconds):
        self._age += seconds
        twist = self._command if self._age < COMMAND_TIMEOUT else Twist()
        self._odometry.twist.twist = twist
        self._odometry.pose.pose.position.x += twist.linear.x * seconds
        self._odometry.pose.pose.position.y += twist.linear.y * seconds

    def publish(self, stamp):
        self._odometry.header.stamp = stamp
        self._publisher.publish(self._odometry)

    def _take(self, command):
        self._command, self._age = command, 0.0


class Simulator(Node):
    def __init__(self, speed, names):
        super().__init__("outside_simulator")
        self._speed, self._now, self._posed, self._last = speed, 1.0, 0.0, time.monotonic()
        self._bases = [Base(self, name, float(y)) for y, name in enumerate(names)]
        self._ticks = self.create_publisher(Clock, "/clock", 10)
        self.create_timer(0.01, self._step)

    def _step(self):
        last, self._last = self._last, time.monotonic()
        # As a real one does, it falls behind on a busy machine and takes no giant step.
        seconds = min(self._last - last, 0.02) * self._speed
        self._now += seconds
        stamp = Time(seconds=self._now).to_msg()
        self._ticks.publish(Clock(clock=stamp))
        for base in self._bases:
            base.advance(seconds)
        if self._now - self._posed >= POSE_PERIOD:
            self._posed = self._now
            for base in self._bases:
                base.publish(stamp)


def main():
    rclpy.init()
    speed, *names = remove_ros_args(sys.argv)[1:]
    simulator = Simulator(float(speed), names)
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(simulator)


if __name__ == "__main__":
    main()
