"""Who can find a context: its ROS domain, and the variables that rcl reads when it starts."""

import os
import socket
import sys
from pathlib import Path

from mwnppac_ros.common.errors import Location
from mwnppac_ros.nodes.runtime.installed import installed_file
from mwnppac_ros.swarm.model import Network

LOOPBACK = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
"""For simulations, and for a robot's local side."""


def use_own_profile() -> None:
    """Give Fast DDS config/fastdds.xml, unless it has a profile. Call it before the first node."""
    given = any(os.environ.get(f"{name}_DEFAULT_PROFILES_FILE") for name in ("FASTDDS", "FASTRTPS"))
    if not given and not Path("DEFAULT_FASTDDS_PROFILES.xml").exists():
        os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(installed_file("fastdds.xml"))


def swarm_discovery(network: Network) -> dict[str, str]:
    """Keep the environment's range, and add the swarm file's peers to its own."""
    peers = [os.environ.get("ROS_STATIC_PEERS", ""), *network.peers]
    return {"ROS_STATIC_PEERS": ";".join(filter(None, peers))} if network.peers else {}


def default_domain() -> int:
    """Return the environment's ROS domain."""
    given = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not given.isdecimal() or int(given) > 232:
        raise Location("ROS_DOMAIN_ID").error("is not a ROS domain", "Use a number from 0 to 232.")
    return int(given)


def claim_domain() -> socket.socket:
    """Reserve the domain for one simulator, until the result is closed or the process ends.

    Two would feed their poses to each other's robots. The claim is the name of an abstract socket,
    which never listens. Like loopback, it is shared by everyone in the network namespace.
    """
    claim, domain = socket.socket(socket.AF_UNIX), default_domain()
    try:
        if sys.platform == "linux":
            claim.bind(f"\0mwnppac simulator {domain}")
    except OSError:
        claim.close()
        raise Location("ROS_DOMAIN_ID").error(
            f"another simulation is running on domain {domain}", "End it, or set another domain."
        ) from None
    return claim
