"""Discovery on the swarm's side: the environment's own, and the peers that can be used.

One peer with no IPv4 address keeps Fast DDS from starting at all, so they are looked up here.
"""

import os
import socket
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from mwnppac_ros.bringup.discovery import RANGE, SERVER, Discovery, has_range
from mwnppac_ros.common.errors import printable
from mwnppac_ros.swarm.model import Network

_PEERS = "ROS_STATIC_PEERS"
_LOOKUP_TIME = 2.0
"""A name server that does not answer must not hold up a stop for longer than this, s."""
_INTERFACES = Path("/proc/sys/net/ipv4/neigh")
SHORT_QUEUES = "net.ipv4.neigh.*.unres_qlen_bytes = 2048"


def swarm_discovery(network: Network, source: str) -> Discovery:
    """Add the peers of the swarm file `source` to the environment's.

    Its `addresses` take the place of multicast. A robot passes only its neighbours'.
    """
    book = network.addresses or {}
    listed = {peer.strip(): _PEERS for peer in os.environ.get(_PEERS, "").split(";")}
    listed |= dict.fromkeys(network.peers, f"{source}: network.peers")
    listed |= {peer: f"{source}: network.addresses.{name}" for name, peer in book.items()}
    listed.pop("", None)
    addresses = _look_up(listed)
    warnings = [
        printable(f"{where}: {peer} is left out: {_fault_of(peer)}")
        for peer, where in listed.items()
        if peer not in addresses
    ]
    found = dict.fromkeys(addresses[peer] for peer in listed if peer in addresses)
    environment = {_PEERS: ";".join(found)}
    if reason := _peers_ignored():
        unused = [key for key, given in (("addresses", book), ("peers", network.peers)) if given]
        warnings += [
            printable(f"{source}: network.{k} has no effect, since {reason}") for k in unused
        ]
        return Discovery(environment, tuple(warnings))
    if book:
        environment[RANGE] = "LOCALHOST"
    # In this range Fast DDS tries 32 ports on each peer, and otherwise only 4.
    if environment.get(RANGE, os.environ.get(RANGE)) == "LOCALHOST" and _absent_peers_block(found):
        warnings.append(
            "a listed peer that is switched off can hold up all sending, even of a stop. "
            f"Put `{SHORT_QUEUES}` into /etc/sysctl.d/60-mwnppac.conf, "
            "and run `sudo sysctl --system`"
        )
    return Discovery(environment, tuple(warnings))


def _absent_peers_block(addresses: Collection[str]) -> bool:
    """Tell whether datagrams to these machines, were they absent, could fill a socket's buffer.

    Linux keeps them while it asks for each machine by ARP, and DDS sends everything on one socket.
    """
    peers = sum(not address.startswith("127.") for address in addresses)
    with suppress(OSError, ValueError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        files = _INTERFACES.glob("*/unres_qlen_bytes")
        kept = max(int(f.read_text()) for f in files if f.parent.name not in ("lo", "default"))
        return peers * kept >= probe.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)
    return False


def _look_up(peers: Collection[str]) -> dict[str, str]:
    """Return the IPv4 address of each peer that is found to have one in time."""
    addresses: dict[str, str] = {}

    def look_up(peer: str) -> None:
        with suppress(OSError, UnicodeError):
            addresses[peer] = str(socket.getaddrinfo(peer, None, socket.AF_INET)[0][4][0])

    threads = [threading.Thread(target=look_up, args=[peer], daemon=True) for peer in peers]
    for thread in threads:
        thread.start()
    end = time.monotonic() + _LOOKUP_TIME
    for thread in threads:
        thread.join(max(0.0, end - time.monotonic()))
    return dict(addresses)


def _fault_of(peer: str) -> str:
    if ":" in peer:
        return "ROS takes neither IPv6 nor a port here. Give that machine's IPv4 address"
    return "no IPv4 address was found for it. Correct the name, or give the address"


def _peers_ignored() -> str:
    if not has_range():
        return f"ROS_DISTRO is {os.environ['ROS_DISTRO']}, which has no static peers"
    if os.environ.get(RANGE) in ("OFF", "SYSTEM_DEFAULT"):
        return f"{RANGE} is {os.environ[RANGE]}"
    return next((f"{n} is set" for n in (SERVER, "ROS2_EASY_MODE") if os.environ.get(n)), "")
