"""A node that uses the centroid: it logs where the formation is, and how fast it moves.

python examples/centroid_listener.py --ros-args -r __ns:=/r1
"""

import math

import rclpy
from rclpy.node import Node

from mwnppac_ros.msg import CentroidEstimate


class CentroidListener(Node):
    def __init__(self) -> None:
        # Logs would otherwise go to /rosout, and the centroid is for the robots alone.
        super().__init__("centroid_listener", enable_rosout=False)
        self.create_subscription(CentroidEstimate, "estimate", self.on_estimate, 10)

    def on_estimate(self, estimate: CentroidEstimate) -> None:
        centroid, velocity = estimate.centroid, estimate.velocity
        self.get_logger().info(
            f"{len(estimate.roster)} robots about ({centroid.x:.3f}, {centroid.y:.3f}), "
            f"moving at {math.hypot(velocity.x, velocity.y):.2f} m/s",
            throttle_duration_sec=1.0,
        )


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(CentroidListener())
    except KeyboardInterrupt:
        pass
    except Exception:
        if rclpy.ok():  # Ctrl-C shuts ROS down at any moment, which can break the spin too.
            raise
