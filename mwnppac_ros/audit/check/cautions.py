"""The settings of a swarm file that weaken privacy or safety, and what any result tells."""

from collections.abc import Iterator
from dataclasses import dataclass

from mwnppac_ros.common.words import listed
from mwnppac_ros.consensus.opening import exact_grid, least_tolerance
from mwnppac_ros.protocol.epochs.quantities import DIMENSIONS, grid_of
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.swarm.protocol import ProtocolSettings


@dataclass(frozen=True)
class Caution:
    """A setting, what it gives away, and the cure."""

    setting: str
    text: str


def cautions(swarm: Swarm) -> list[Caution]:
    return [*_of_protocol(swarm.protocol), *_of_rounding(swarm), *_of_robots(swarm)]


def result_leaks(swarm: Swarm) -> list[str]:
    """Say what members learn from the result, which no mask can hide."""
    leaks = [
        "Every member learns the centroid and the mean velocity. "
        "With the size of the room, that is a fair guess of any position.",
        "While one robot moves alone, the centroid shows its displacement.",
        "When a robot leaves, every member learns how far it was from its place. A turn or a "
        "change of shape that is under way then, or ordered with --reveal, shows its slot roughly."
        if swarm.stands_in
        else "`mwnppac without ROBOT` changes the roster, which gives every member that robot's "
        "position and slot.",
    ]
    if any(robot.slot is not None for robot in swarm.robots.values()):
        leaks += [
            "Every member learns the mean slot, and which robots have a slot. "
            "Whoever knows a robot's slot knows its position in formation.",
            "The centroid's path can show how far, and which way, a robot had to go, if it sticks "
            "or does not move in step with the others.",
            "The time that forming up or a change of shape takes shows about how long the longest "
            "way is, and the rate of turn about how large the formation is.",
            "Every member learns how far a lone straggler is from its place, and when robots "
            "arrive, though not which they are.",
        ]
    if swarm.averages:
        leaks.append(
            f"Every member learns the mean of {listed(list(swarm.averages))}, and the size of any "
            "change in one robot's value alone."
            + " A change of roster gives that robot's values away."
            * (not swarm.stands_in)
        )
    return leaks


def _of_protocol(protocol: ProtocolSettings) -> Iterator[Caution]:
    default = ProtocolSettings(aggregation=protocol.aggregation)
    if protocol.links == "clear":
        yield Caution(
            "protocol.links",
            "On clear links anyone who can subscribe recovers every position and slot. "
            "Use `sealed`, unless something else keeps each edge's topic to its two ends.",
        )
    if protocol.opening == "paper":
        yield Caution(
            "protocol.opening",
            "The paper's opening has no large mask. One neighbour places a robot exactly, or at "
            "best to a few times the size of the formation. Use `blind`.",
        )
    if protocol.trusted:
        yield Caution(
            "protocol.trusted",
            "The two ends of a trusted edge read each other's position at step 0. "
            "Use `opening: blind`, which trusts no edge.",
        )
    if protocol.roster == "elastic":
        yield Caution(
            "protocol.roster",
            "Whenever an elastic roster loses or regains a robot, the centroids before and after "
            "give every member that robot's position and slot, and so its later positions in "
            "formation. Whoever can jam a robot can bring that about. A smaller roster also takes "
            "fewer robots to split. Use `stand_in`, or `fixed` to pause instead.",
        )
    if protocol.opening == "blind" and protocol.mask_scale < default.mask_scale:
        yield Caution(
            "protocol.mask_scale",
            f"The masks are {default.mask_scale / protocol.mask_scale:.3g} times smaller than by "
            "default, and hiding times shrink with the square of that. Remove the setting.",
        )
    if protocol.rate > default.rate:
        yield Caution(
            "protocol.rate",
            f"Masks average out {protocol.rate / default.rate:.3g} times sooner than at the "
            "default rate. Lower it, or raise mask_scale.",
        )


def _of_rounding(swarm: Swarm) -> Iterator[Caution]:
    needed = exact_grid(swarm.protocol.method, swarm.degree)
    if 0 < grid_of(swarm) < needed:
        tolerance = 1.1 * least_tolerance(needed, DIMENSIONS)
        yield Caution(
            "protocol.tolerance",
            "It leaves no room to mask exactly, so the last bits of masked states depend on the "
            "positions, and the hiding times do not hold. `mwnppac audit --low-bits` tries that. "
            f"Raise it to {tolerance:.2g}, or lower mask_scale and extent.",
        )


def _of_robots(swarm: Swarm) -> Iterator[Caution]:
    leaves = [f"{n} to {others[0]}" for n, others in swarm.neighbours.items() if len(others) == 1]
    if leaves:
        yield Caution(
            "accept_exposed",
            f"A leaf is exposed to its one neighbour: {listed(leaves)}. Give each a second edge.",
        )
    if others := [name for name in swarm.accept_exposed if len(swarm.neighbours[name]) > 1]:
        yield Caution(
            "accept_exposed",
            f"A smaller roster may leave {listed(others)} with one neighbour, and so exposed. "
            "Remove from the list each robot that is not a leaf.",
        )
    steered = [name for name, robot in swarm.robots.items() if robot.slot is not None]
    idle = [name for name, robot in swarm.robots.items() if robot.slot is None]
    if len(steered) in (1, 2):
        whom = "to every member" if len(steered) == 1 else "to each other"
        yield Caution(
            "robots.slot",
            f"The mean slot covers only {listed(steered)}, and so gives such slots away {whom}. "
            "Give at least three robots a slot.",
        )
    if steered and idle:
        what = "its position" if len(idle) == 1 else "their mean position"
        yield Caution(
            "robots.slot",
            f"The formation waits for robots with no slot ({listed(idle)}) as for stuck ones. "
            f"Once it is at rest, the centroid gives {what} away. Give every robot a slot.",
        )
    if swarm.network.swarm_domain is None:
        yield Caution(
            "network",
            "With one network, anyone on it can read each robot's pose, command and centroid. "
            "On hardware, set network.swarm_domain.",
        )
