"""Play one robot's hardware: publish a fixed pose, and print what the robot is told as JSON lines.

Usage: driver.py ROBOT X Y Z
"""

import json
import os
import sys

from geometry_msgs.msg import Twist

from mwnppac_ros.msg import CentroidEstimate
from support.live.ros import Probe, pose_message, xyz


def main(robot, *position):
    def tell(**fields):
        print(json.dumps(fields), flush=True)

    def on_estimate(estimate):
        tell(centroid=xyz(estimate.centroid), roster=list(estimate.roster), age=estimate.age)

    probe = Probe()
    probe.stream(f"/{robot}/odom", pose_message(position))
    subscribe = probe.node.create_subscription
    probe.do(subscribe, CentroidEstimate, f"/{robot}/estimate", on_estimate, 100)
    probe.do(subscribe, Twist, f"/{robot}/cmd_vel", lambda m: tell(command=xyz(m.linear)), 100)
    sys.stdin.read()  # Until the test ends, however it does.
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
