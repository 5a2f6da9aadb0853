"""A Fast DDS discovery server, and profiles that users give their robots."""

import socket
import sys

from support.live.processes import wait_for

_PREFIX = "44.53.00.5f.45.50.52.4f.53.49.4d.41"  # That of server 0, which Fast DDS 2 expects.
_SERVE = (
    "import rclpy, signal; rclpy.init(); node = rclpy.create_node('server'); "
    "signal.signal(15, signal.SIG_DFL); print('serving', flush=True); signal.pause()"
)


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


def start_server(processes, folder, address, port, wrap=list):
    """Start a server, which joins its clients across domains as `fastdds discovery` does."""
    builtin = (
        "<discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>"
        f"<metatrafficUnicastLocatorList>{locator(address, port)}</metatrafficUnicastLocatorList>"
    )
    path = profile(folder / "server.xml", f"<prefix>{_PREFIX}</prefix><builtin>{builtin}</builtin>")
    variables = [f"{name}_DEFAULT_PROFILES_FILE={path}" for name in ("FASTDDS", "FASTRTPS")]
    server = processes.start(wrap(["env", *variables, sys.executable, "-c", _SERVE]))
    wait_for(lambda: "serving" in server.out, "the discovery server")
