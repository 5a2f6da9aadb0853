"""Make every call of a Commander, and print what came of each.

Give it the operator's bundle, and a ROS domain on which no robot runs.
"""

import json
import sys

from mwnppac_ros import Commander, OrderError, Waypoint, wait_for_centroid

bundle, empty_domain = sys.argv[1], int(sys.argv[2])
seen = {}


def described(status):
    return {
        "states": {name: robot.state for name, robot in status.robots.items()},
        "epochs": [robot.epoch for robot in status.robots.values()],
        "why": [robot.why for robot in status.robots.values()],
        "well": status.well,
        "arrived": status.arrived,
        "centroid": list(status.centroid),
        "heading": status.heading,
        "stand_ins": status.stand_ins,
    }


with Commander(bundle, timeout=60) as swarm:
    swarm.go_to(0.8, 0, yaw=0.2, reveal=False, timeout=60)
    seen["go_to"] = described(swarm.status())

    try:
        swarm.follow([(0, 0), Waypoint(50, 0)])
    except ValueError as error:
        seen["refused"] = str(error)

    swarm.stop()
    try:
        swarm.go_to(3, 0, timeout=0.1)
    except TimeoutError:
        seen["stop"] = described(swarm.status(timeout=30))
    swarm.go_to(0.8, 0.1, None, wait=False)
    swarm.resume()

    path = [(0.8, 0.6), Waypoint(0.4, 0.6, z=None, yaw=0.0, shape="wide")]
    swarm.follow(path, within=0.2, reveal=False, timeout=60)
    seen["follow"] = described(swarm.status())

seen["centroid"] = list(wait_for_centroid("r2", until=lambda c: c[1] > 0.3, timeout=60))

nobody = Commander(bundle, swarm_domain=empty_domain, timeout=0.1, leased=True, ros_arguments=())
try:
    nobody.stop()
except OrderError as error:
    seen["unconfirmed"] = {"code": int(error.code), "reasons": error.reasons}
nobody.close()

print(json.dumps(seen))
