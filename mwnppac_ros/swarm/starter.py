"""The swarm files that `mwnppac init` writes. Each setting that is commented out is valid."""

import json
import re

import yaml

from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.swarm.fleet import Fleet

_HEAD = """\
# A swarm for mwnppac, in metres, seconds and radians. docs/reference.md lists every key.
#   `mwnppac simulate FILE`        computes one centroid, without ROS
#   `mwnppac demo FILE`            runs simulated robots as ROS 2 processes
#   `mwnppac check FILE`           says who could expose whom
#   `mwnppac provision FILE DIR`   writes a bundle for each real robot
# This file holds what the robots hide from each other. Give them their bundles, not the file.
version: 1
"""

_PROTOCOL = """\
# These are the defaults.
# protocol:
#   aggregation: consensus  # the paper's weights; on hardware use `tree`, which sends far less
#   tolerance: 1.0e-4  # of the centroid
#   rate: 10           # centroids a second, at most
#   roster: fixed      # `stand_in` goes on without a missing robot, which then drives back
"""

_DEFAULTS = """\
# Settings for every robot. Any of them can also be given for one robot.
defaults:
  dead_sensor: stop      # also if a pose has never changed, or a laser shows nothing
"""

STARTER = f"""\
{_HEAD}
# At least three robots. Each reads /<name>/odom and drives through /<name>/cmd_vel.
# `slot` is its place in the formation; with none, it only estimates the centroid.
# `position` is where the simulator starts it; `track: FILE` replays a logged path instead.
robots:
  r1: {{position: [1.8, 0.6], slot: [1.0, 0.0]}}
  r2: {{position: [-0.4, 1.5], slot: [0.0, 1.0]}}
  r3: {{position: [-1.6, -0.3], slot: [-1.0, 0.0]}}
  r4: {{position: [0.6, -1.4], slot: [0.0, -1.0]}}

# Where the centroid should go. With no goal, the formation gathers where it stands.
goal: [2.0, 1.0]

{_DEFAULTS}\
#   drive: differential  # or holonomic
#   max_speed: 0.2
#   reaction_time: 0.4   # the lag of its motors plus the delay of its commands
#   pose_topic: odom
#   avoid: true          # steer by its laser; without this, nothing prevents a collision

# Who talks to whom. A robot is exposed when all of its neighbours collude.
# With no edges, a graph is chosen in which that takes three.
# edges: [[r1, r2], [r2, r3], [r3, r4], [r4, r1]]

# A box that no command leads out of.
# workspace: {{min: [-5.0, -5.0], max: [5.0, 5.0]}}

# On hardware: a domain for the swarm keeps poses off the shared network.
# With addresses, each robot looks only for its neighbours, and needs no multicast.
# network:
#   swarm_domain: 42
#   addresses: {{r1: 192.0.2.11, r2: 192.0.2.12, r3: 192.0.2.13, r4: 192.0.2.14}}

{_PROTOCOL}"""


def from_fleet(fleet: Fleet) -> str:
    """Return a swarm file in which the fleet's robots estimate their centroid."""
    robots = "".join(_robot(name, position) for name, position in fleet.positions.items())
    topic = "  pose_topic: pose       # where Crazyswarm2 publishes poses\n"
    return f"""\
{_HEAD}
{_DEFAULTS}{topic if fleet.is_crazyswarm2 else ""}
# The fleet's enabled robots. `position` is where the simulator starts each.
# They only estimate the centroid. A robot is steered once it has a `slot: [x, y, z]`.
robots:
{robots}
# Where the centroid should go, once robots have slots.
# goal: [0.0, 0.0, 1.0]

{_PROTOCOL}"""


def _robot(name: str, position: Vector) -> str:
    key = name if re.fullmatch(r"\w[\w-]*", name) else json.dumps(name, ensure_ascii=False)
    numbers = yaml.safe_dump(list(position), default_flow_style=True).strip()
    return f"  {key}: {{position: {numbers}}}\n"
