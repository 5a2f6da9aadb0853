"""Keep a robot's local side on its machine, whatever the environment says for the swarm's side.

The range LOCALHOST only tells Fast DDS where to look. A discovery server or a profile overrides
it, and its sockets still answer on every interface. So the local side gets a profile of its own,
config/loopback.xml. With that it can even use a server on the robot, as the drivers may.
"""

import ctypes
import os
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from mwnppac_ros.bringup.discovery import (
    RANGE,
    SERVER,
    Discovery,
    loaded_library,
    loopback,
    range_ignored,
    redirections,
)
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import installed_file

_ON_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|UDPv4:\[(127\.0\.0\.1|localhost)\])(:\d+)?")
_NAMESPACE = "_ZN8eprosima7fastdds3dds"
_FACTORY = f"{_NAMESPACE}24DomainParticipantFactory"
_GET_DEFAULT = "_ZNK8eprosima7fastdds3dds24DomainParticipantFactory27get_default_participant_qosEv"
_QOS_WORDS = 8192
"""Room for a DomainParticipantQos many times over."""


def local_discovery(middleware: str) -> Discovery:
    """Return the variables for the local side. With Fast DDS, it needs `bind_to_loopback` too."""
    environment, is_fastdds = loopback(), _is_fastdds(middleware)
    if warning := range_ignored(middleware):
        return Discovery(environment, (warning,))
    if is_fastdds and os.environ.get("FASTDDS_ENVIRONMENT_FILE"):
        raise Location("FASTDDS_ENVIRONMENT_FILE").error(
            "would also apply to the local side, which then could not be kept on this machine",
            f"Unset it, and give the servers in {SERVER}.",
        )
    warnings = []
    names = [name for name in redirections() if (name == "CYCLONEDDS_URI") != is_fastdds]
    if is_fastdds:
        environment[RANGE] = "SYSTEM_DEFAULT"  # LOCALHOST would add sockets on every interface.
        # A server's place in the list is its identity in Fast DDS 2, so the others stay as gaps.
        servers = os.environ.get(SERVER, "").split(";")
        own = ";".join(s if _ON_LOOPBACK.fullmatch(s) else "" for s in servers).rstrip(";")
        if own:
            # A plain client is not told of every topic, which `auto` types depend on.
            environment |= {SERVER: own, "ROS_SUPER_CLIENT": "TRUE"}
            names.remove(SERVER)
            warnings.append(
                f"{SERVER} names a server on this machine, so the local side looks for the drivers "
                "there, over loopback. Whoever reaches that server can read the drivers' own "
                "topics, the pose among them. To prevent it, see `Discovery servers` in deploy.md"
            )
    if names:
        warnings.append(
            f"only the swarm's side follows {' and '.join(names)}, and the local side stays on "
            "loopback. If no pose comes, start the drivers without that setting"
        )
    return Discovery(environment, tuple(warnings))


def bind_to_loopback(middleware: str) -> Callable[[], bool]:
    """Give config/loopback.xml to each context of this process that has no node yet.

    Call it once, after the swarm's side has its first node. Fast DDS reads its profiles once for
    the whole process, and rclpy cannot choose among them. So this calls the public C++ class
    DomainParticipantFactory, by the names under which the library exports its methods.

    Return a function that gives later contexts the swarm's profile again, and tells whether it
    could. Call that only after the local side has its first node.
    """
    if not _is_fastdds(middleware):
        return lambda: True
    profile = installed_file("loopback.xml").read_bytes()
    names = "libfastdds.so", "libfastrtps.so"  # Versions 3 and 2.
    for path in filter(None, map(loaded_library, names)):
        with suppress(OSError, AttributeError, ValueError):
            factory = _Factory(ctypes.CDLL(path))
            before = factory.copy_default()
            if factory.load_default(profile):
                return partial(factory.set_default, before)
    raise Location("RMW_IMPLEMENTATION").error(
        f"this build of {middleware} cannot be kept on loopback",
        "Use the Fast DDS that comes with ROS 2, or run on one network.",
    )


def _is_fastdds(middleware: str) -> bool:
    return middleware.startswith("rmw_fastrtps")


class _Factory:
    """The DomainParticipantFactory, and the QoS that it gives to new participants."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self._library = library
        self._self = self._pointer(f"{_FACTORY}12get_instanceEv")

    def load_default(self, profile: bytes) -> bool:
        load = self._library[f"{_FACTORY}24load_XML_profiles_stringEPKcm"]
        # Given this constant, the factory takes its default from the profile that was loaded last.
        constant = ctypes.c_char.in_dll(self._library, f"{_NAMESPACE}23PARTICIPANT_QOS_DEFAULTE")
        failed = load(self._self, profile, ctypes.c_size_t(len(profile)))
        return not failed and self.set_default(ctypes.byref(constant))

    def copy_default(self) -> object:
        """Return None if this build does not export the constructor, which is inline."""
        copy = (ctypes.c_uint64 * _QOS_WORDS)()
        try:
            default = self._pointer(_GET_DEFAULT, self._self)
            self._library[f"{_NAMESPACE}20DomainParticipantQosC1ERKS2_"](copy, default)
        except AttributeError:
            return None
        return copy

    def set_default(self, qos: object) -> bool:
        name = f"{_FACTORY}27set_default_participant_qosERKNS1_20DomainParticipantQosE"
        return qos is not None and not self._library[name](self._self, qos)

    def _pointer(self, name: str, *arguments: object) -> ctypes.c_void_p:
        function = self._library[name]
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments))
