"""Publish each robot's charge and wind, and print the averages that each robot gets back."""

import json

import rclpy
from geometry_msgs.msg import Vector3
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float64, Float64MultiArray

READINGS = {
    "r1": (0.25, Vector3(x=1.0, y=0.0, z=-3.0)),
    "r2": (0.375, Vector3(x=2.0, y=6.0, z=0.0)),
    "r3": (0.875, Vector3(x=6.0, y=0.0, z=0.0)),
}

rclpy.init()
node = rclpy.create_node("sensors")
charges, winds = {}, {}


def connect(robot, charge, wind):
    battery = node.create_publisher(BatteryState, f"/{robot}/battery_state", 1)
    anemometer = node.create_publisher(Vector3, f"/{robot}/anemometer", 1)
    node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=charge)))
    node.create_timer(0.1, lambda: anemometer.publish(wind))
    node.create_subscription(
        Float64, f"/{robot}/averages/charge", lambda m: charges.update({robot: m.data}), 1
    )
    node.create_subscription(
        Float64MultiArray,
        f"/{robot}/averages/wind",
        lambda m: winds.update({robot: list(m.data)}),
        1,
    )


for robot, reading in READINGS.items():
    connect(robot, *reading)
deadline = node.get_clock().now() + rclpy.duration.Duration(seconds=60)
while not len(charges) == len(winds) == len(READINGS) and node.get_clock().now() < deadline:
    rclpy.spin_once(node, timeout_sec=0.1)
print(json.dumps({"charge": charges, "wind": winds}))
node.destroy_node()
rclpy.shutdown()
