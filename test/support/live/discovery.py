"""A Fast DDS discovery server, and profiles that users give their robots."""

import shutil
import socket
import sys
from pathlib import Path

from support.live.processes import wait_for


def profile(path, rtps):
    path.write_text(
        '<profiles xmlns="http://www.eprosima.com">'
        f'<participant profile_name="users" is_default_profile="true"><rtps>{rtps}</rtps>'
        "</participant></profiles>"
    )
    return str(path)


def locator(address, port):
    return f"<locator><udpv4><address>{address}</address><port>{port}</port></udpv4></locator>"


def client_profile(path, address, port):
    """As ROS_DISCOVERY_SERVER, in the words of Fast DDS 3."""
    servers = f"<discoveryServersList>{locator(address, port)}</discoveryServersList>"
    settings = f"<discoveryProtocol>SUPER_CLIENT</discoveryProtocol>{servers}"
    return profile(path, f"<builtin><discovery_config>{settings}</discovery_config></builtin>")


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as spare:
        spare.bind(("127.0.0.1", 0))
        return spare.getsockname()[1]


def start_server(processes, address, port, wrap=list):
    """Start the program behind `fastdds discovery`."""
    beside_python = Path(sys.prefix, "bin", "fast-discovery-server")
    tool = beside_python if beside_python.exists() else Path(shutil.which(beside_python.name))
    is_version_3 = any(tool.parents[1].glob("lib/libfastdds.so*"))
    start = ["42"] if is_version_3 else ["-i", "0"]  # 42 is its command to serve.
    server = processes.start(wrap([tool, *start, "-l", address, "-p", str(port)]))
    sockets = Path(f"/proc/{server.pid}/net/udp")
    wait_for(lambda: f":{port:04X} " in sockets.read_text(), "the discovery server")
