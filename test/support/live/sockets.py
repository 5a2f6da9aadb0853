"""The UDP sockets on which a process listens in a ROS domain."""

import os
import socket
import sys
from pathlib import Path


def _listening(pid, domain):
    """Yield the file descriptor and the address of each."""
    links = Path(f"/proc/{pid}/fd").iterdir()
    own = {os.path.realpath(link).rpartition("/")[2]: int(link.name) for link in links}
    for line in Path(f"/proc/{pid}/net/udp").read_text().splitlines()[1:]:
        fields = line.split()
        address, port = (int(part, 16) for part in fields[1].split(":"))
        if (name := f"socket:[{fields[9]}]") in own and (port - 7400) // 250 == domain:
            yield own[name], socket.inet_ntoa(address.to_bytes(4, sys.byteorder))


def addresses_bound(pid, domain):
    return {address for _, address in _listening(pid, domain)}


def deafen(domain):
    """Connect each socket of this process to itself, so that nothing else reaches it."""
    for descriptor, _ in list(_listening(os.getpid(), domain)):
        with socket.socket(fileno=os.dup(descriptor)) as own:
            own.connect(("127.0.0.1", own.getsockname()[1]))
