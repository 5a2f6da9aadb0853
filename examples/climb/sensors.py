"""Each robot's sensor, simulated, and its share of the field's slope.

On hardware a driver publishes `signal`, and each robot runs its own `Sensor` without `on_odom`'s
made-up reading. Nothing here looks at another robot's topics.
"""

import os

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Float64, Float64MultiArray

from mwnppac_ros.msg import CentroidEstimate

SOURCE = np.array([3.0, 2.0])
RADIUS = 0.6
"""Of the formation, m."""


def measure(position: np.ndarray, random: np.random.Generator) -> float:
    """A beacon's strength in dB, with noise."""
    return float(-10 * np.log10(1 + np.sum((position - SOURCE) ** 2)) + random.normal(0, 0.05))


def share_of_slope(reading: float, mean: float, offset: np.ndarray) -> np.ndarray:
    """Over robots that stand evenly on a circle, the mean of this is the gradient, in B/m."""
    return (reading - mean) / 10 * offset * 2 / RADIUS**2


class Sensor(Node):
    def __init__(self, robot: str) -> None:
        super().__init__("sensor", namespace=robot, enable_rosout=False)
        self.random = np.random.default_rng()
        self.centroid = self.mean = None
        self.signal = self.create_publisher(Float64, "signal", 1)
        self.slope = self.create_publisher(Float64MultiArray, "slope", 1)
        self.create_subscription(Odometry, "odom", self.on_odom, 1)
        self.create_subscription(CentroidEstimate, "estimate", self.on_estimate, 1)
        self.create_subscription(Float64, "averages/signal", self.on_mean, 1)

    def on_estimate(self, estimate: CentroidEstimate) -> None:
        self.centroid = np.array([estimate.centroid.x, estimate.centroid.y])

    def on_mean(self, mean: Float64) -> None:
        self.mean = mean.data

    def on_odom(self, odom: Odometry) -> None:
        position = np.array([odom.pose.pose.position.x, odom.pose.pose.position.y])
        reading = measure(position, self.random)
        self.signal.publish(Float64(data=reading))
        if self.centroid is not None and self.mean is not None:
            share = share_of_slope(reading, self.mean, position - self.centroid)
            self.slope.publish(Float64MultiArray(data=share.tolist()))


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"  # As the simulation has it.
    rclpy.init()
    executor = SingleThreadedExecutor()
    for number in range(1, 6):
        executor.add_node(Sensor(f"r{number}"))
    try:
        executor.spin()
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # Ctrl-C shuts ROS down at any moment, which can break the spin too.
            raise
