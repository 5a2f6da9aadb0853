"""Who can find a context, as the environment variables that rcl reads when it starts."""

import os

from mwnppac_ros.swarm.model import Network

LOOPBACK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
"""For simulations, and for a robot's local side."""


def swarm_discovery(network: Network) -> dict[str, str]:
    """Keep the environment's range, and add the swarm file's peers to its own."""
    peers = [os.environ.get("ROS_STATIC_PEERS", ""), *network.peers]
    return {"ROS_STATIC_PEERS": ";".join(filter(None, peers))} if network.peers else {}
