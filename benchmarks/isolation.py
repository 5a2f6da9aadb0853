"""Run a benchmark in a network namespace that has only a loopback interface.

Nothing leaves the machine, discovery works as on a network and so finds more than 32 processes,
and the interface counts every packet. It needs iproute2, and root or user namespaces.
"""

import os
import socket
import sys

import numpy as np
import psutil

_INSIDE = "MWNPPAC_BENCHMARK_ISOLATED"
_SET_UP = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"'


def isolate() -> None:
    """Start this program again inside the namespace, unless it is there already."""
    if not os.environ.get(_INSIDE):
        path = os.pathsep.join([os.environ.get("PATH", os.defpath), "/usr/sbin", "/sbin"])
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
        command = [*unshare, "sh", "-c", _SET_UP, "sh", sys.executable, *sys.argv]
        os.execvpe("unshare", command, os.environ | {_INSIDE: "1", "PATH": path})
    if [name for _, name in socket.if_nameindex() if psutil.net_if_stats()[name].isup] != ["lo"]:
        sys.exit(f"This is not a namespace of its own. Unset {_INSIDE}.")
    from mwnppac_ros.bringup.discovery import LOOPBACK, RANGE

    os.environ.update({**LOOPBACK, RANGE: "SUBNET", "OPENBLAS_NUM_THREADS": "1"})


def sent() -> np.ndarray:
    """Return the packets and the bytes so far, with all their headers."""
    counters = psutil.net_io_counters(pernic=True)["lo"]
    return np.array([counters.packets_sent, counters.bytes_sent])
