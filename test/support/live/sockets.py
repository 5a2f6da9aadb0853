"""The UDP sockets on which processes listen in a ROS domain."""

import os
import socket
import sys
from pathlib import Path


def _sockets(pid, domain):
    """Yield the name and the address of each, in the whole network namespace of a process."""
    for line in Path(f"/proc/{pid}/net/udp").read_text().splitlines()[1:]:
        fields = line.split()
        address, port = (int(part, 16) for part in fields[1].split(":"))
        if (port - 7400) // 250 == domain:
            yield f"socket:[{fields[9]}]", socket.inet_ntoa(address.to_bytes(4, sys.byteorder))


def _listening(pid, domain):
    """Yield the file descriptor and the address of each that the process itself holds."""
    links = Path(f"/proc/{pid}/fd").iterdir()
    own = {os.path.realpath(link).rpartition("/")[2]: int(link.name) for link in links}
    return ((own[name], address) for name, address in _sockets(pid, domain) if name in own)


def is_in_use(domain):
    return any(_sockets("self", domain))


def addresses_bound(pid, domain):
    return {address for _, address in _listening(pid, domain)}


def deafen(domain):
    """Connect each socket of this process to itself, so that nothing else reaches it."""
    for descriptor, _ in list(_listening(os.getpid(), domain)):
        with socket.socket(fileno=os.dup(descriptor)) as own:
            own.connect(("127.0.0.1", own.getsockname()[1]))
