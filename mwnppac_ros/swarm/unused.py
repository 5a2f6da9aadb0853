"""Keys that a file sets and that have no effect, so that none is ignored in silence.

They are warnings and not errors, since `defaults` may serve robots of several kinds, and one file
both hardware and simulations. A key at its default is not named: bundles spell those out.
"""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from mwnppac_ros.common.errors import printable
from mwnppac_ros.common.words import listed
from mwnppac_ros.consensus.method import MASK_SCALES
from mwnppac_ros.swarm.fields import keys_of, simulator_keys
from mwnppac_ros.swarm.model import Robot, Swarm

_LASER = [name for name in keys_of(Robot) if name.startswith("scan_")]
_COMMANDS = [name for name in keys_of(Robot) if name.startswith("command_")]
_STEERING = [
    *(*_COMMANDS, *_LASER, "avoid", "silent_after", "autopilot_topic", "steer_timeout"),
    *("clock_timeout", "max_turn_rate", "max_acceleration", "reaction_time", "gain"),
    *("arrive_within", "law_timeout", "motion_margin", "progress_timeout", "dead_sensor"),
]
_BASE = ["stuck", "motor_lag", "command_delay", "dead_band"]
_TOPICS = ["pose_topic", "command_topic", "scan_topic"]
_OWN_NETWORK = ["network", "public_key", "operator_key"]


class Rule(NamedTuple):
    """Some keys, and why they do nothing."""

    keys: Iterable[str]
    why: str


_SIMULATED = sorted(simulator_keys(Robot) | simulator_keys(Swarm))
NO_SIMULATOR = Rule(_SIMULATED, "only `mwnppac`'s own simulator reads them, and no robot does")
ON_LOOPBACK = Rule(_OWN_NETWORK, "a simulation makes its own keys, and stays on loopback")
WITHOUT_ROS = Rule(
    [*_OWN_NETWORK, *_TOPICS, "centroid_frame", "clock_timeout"],
    "this simulation has no ROS and no network. `mwnppac demo` has topics and tf",
)
ONE_EPOCH = Rule(
    [*_BASE, "pose_noise", "heading_noise", "pose_drift", "walls"],
    "one epoch takes the exact starting positions. Add --duration to let the robots move",
)


def unused_keys(swarm: Swarm, *of_command: Rule) -> list[tuple[str, str]]:
    """Return the keys that do nothing, a few at a time, each time with whose they are and why."""
    found: dict[tuple[str, str], list[str]] = {}
    for rule in (*_rules_of_swarm(swarm), *of_command):
        if keys := _changed(swarm, rule.keys) + _changed(swarm.protocol, rule.keys):
            found[", ".join(keys), rule.why] = []
    for name, robot in swarm.robots.items():
        for unused in _of_robot(robot, *of_command):
            found.setdefault(unused, []).append(name)
    return [
        (keys, f"No effect{f' on {listed(names)}' if names else ''}, since {why}.")
        for (keys, why), names in found.items()
    ]


def keys_set(swarm: Swarm, rule: Rule) -> list[str]:
    """Return those of a rule's keys that the swarm or any robot sets."""
    sections = (swarm, *swarm.robots.values())
    return sorted({key for section in sections for key in _changed(section, rule.keys)})


def warn_of_unused_keys(swarm: Swarm, *of_command: Rule) -> None:
    """Log them: by default, to stderr."""
    for keys, text in unused_keys(swarm, *of_command):
        _warn(f"{swarm.source}: {keys}: {text}")


def warn_of_own_keys(robot: Robot, bundle: Path) -> None:
    """Its owner may have set keys that the swarm file never had."""
    for keys, why in _of_robot(robot):
        _warn(f"{bundle}: {keys}: No effect, since {why}.")


def _warn(text: str) -> None:
    logging.getLogger(__name__).warning("mwnppac: warning: %s", printable(text))


def _of_robot(robot: Robot, *of_command: Rule) -> Iterator[tuple[str, str]]:
    """A key is named under the first rule that has it."""
    named: list[str] = []
    for rule in (*_rules_of_robot(robot), *of_command):
        if keys := [key for key in _changed(robot, rule.keys) if key not in named]:
            yield ", ".join(keys), rule.why
            named += keys


def _changed(section: object, names: Iterable[str]) -> list[str]:
    known = keys_of(type(section))
    return [n for n in names if n in known and getattr(section, n) != known[n].default]


def _rules_of_robot(robot: Robot) -> Iterator[Rule]:
    if robot.slot is None:
        yield Rule(_STEERING, "a robot with no `slot` is not steered")
    if not robot.avoid:
        yield Rule(_LASER, "a robot reads its laser only with `avoid: true`")
    if not robot.supervise:
        yield Rule(["motion_margin", "progress_timeout"], "`supervise` is off")
    velocities = robot.command_type in ("Twist", "TwistStamped")  # `auto` may find an autopilot.
    if robot.command_type == "PoseStamped":
        yield Rule(["command_frame"], "set-points are always in the frame of the robot's poses")
    else:
        keys = ["autopilot_zero", *["autopilot_topic"] * velocities]
        yield Rule(keys, "an autopilot's set-points need `command_type: PoseStamped`")
    if robot.pose_frame:
        keys = ["pose_type", "max_pose_error", *["pose_topic"] * (robot.track is None)]
        yield Rule(keys, "`pose_frame` takes the poses from tf, which has no covariance")
    elif robot.pose_type == "PoseStamped":
        yield Rule(["max_pose_error"], "a PoseStamped has no covariance")
    elif robot.pose_type == "NavSatFix":
        yield Rule(["heading_noise"], "a NavSatFix has no heading")
        if velocities and robot.command_frame == "body":
            yield Rule(["origin", "pose_axes"], "`datum` alone places a NavSatFix")
    if robot.slot is None or robot.planar:
        yield Rule(["max_height_error"], "it is never told to climb or sink")
    elif robot.pose_frame or robot.pose_type not in ("auto", "NavSatFix"):
        yield Rule(["max_height_error"], "its poses are not a NavSatFix")
    if robot.track:
        yield Rule([*_BASE, "yaw"], "a robot with a `track` only replays it")
    else:
        yield Rule(["track_topic"], "there is no `track`")


def _rules_of_swarm(swarm: Swarm) -> Iterator[Rule]:
    robots = swarm.robots.values()
    if not swarm.has_slots:
        yield Rule(["goal", "stretch", "workspace"], "no robot has a `slot`, so none is steered")
    if all(
        not r.track and (r.pose_frame or r.pose_type not in ("auto", "NavSatFix")) for r in robots
    ):
        yield Rule(["datum"], "no robot's poses are a NavSatFix")
    if not swarm.roster_may_change:
        yield Rule(["start_wait", "quorum"], "`roster: fixed` waits for every robot")
    protocol = swarm.protocol
    if protocol.opening == "paper" and protocol.mask_scale != MASK_SCALES[protocol.aggregation]:
        yield Rule(["mask_scale"], "`opening: paper` has no large masks")
