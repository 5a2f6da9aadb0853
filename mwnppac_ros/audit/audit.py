"""Run a swarm's real agents, attack them as each coalition, and score the attacks.

True positions go to the agents and to the scoring. The attacker gets only its coalition's view.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mwnppac_ros.audit.attack import Attack, Fix
from mwnppac_ros.audit.leaving import Loss, attack_leaving
from mwnppac_ros.audit.views import WatchedSwarm
from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.consensus.draws import Entropy, KeyStream, uniform
from mwnppac_ros.consensus.planning import PlanningError
from mwnppac_ros.protocol.membership.roster import checked_schedule, objection, schedule_for
from mwnppac_ros.simulation.in_process import starting_positions
from mwnppac_ros.swarm.model import Swarm

MAX_ROBOTS = 200
MAX_MESSAGES = 20_000_000
MADE_UP_ROOM = 10.0
"""The side of the cube in which robots with no position are put, m."""
_EFFORT = 1_500_000
"""What an audit spends before it extrapolates, counted in messages or their like in algebra."""

Coalition = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """How well one coalition placed one robot. Distances are in metres."""

    robot: str
    coalition: Coalition
    """Empty for an outsider."""
    error: float
    """After the epochs that were run. Infinite, like the uncertainties, with no estimate."""
    measured_uncertainty: float
    """After the epochs that were run."""
    uncertainty: float
    """After all the epochs that were asked for."""
    guess_error: float
    """Of taking the centroid for the robot's position."""


@dataclass(frozen=True, kw_only=True)
class Audit:
    """Every coalition's finding on every robot outside it."""

    findings: tuple[Finding, ...]
    epochs: int
    epochs_run: int
    leaver: str | None = None
    losses: tuple[Loss, ...] = ()
    """What each sum gave away of the robot that left and returned."""

    def worst(self) -> dict[str, Finding]:
        """Return, for each robot, the finding that leaves it the least uncertainty."""
        worst: dict[str, Finding] = {}
        for finding in self.findings:
            if finding.robot not in worst or finding.uncertainty < worst[finding.robot].uncertainty:
                worst[finding.robot] = finding
        return worst

    def exposed(self, within: float) -> set[str]:
        placed = {finding.robot for finding in self.findings if finding.uncertainty < within}
        return placed | {self.leaver for loss in self.losses if loss.exposed and self.leaver}


def audit(
    swarm: Swarm,
    positions: Mapping[str, Vector],
    coalitions: Sequence[Coalition],
    *,
    wiretap: bool = False,
    epochs: int = 1,
    run: int | None = None,
    leaves: str | None = None,
    entropy: Entropy = os.urandom,
    progress: Callable[[int, int], None] | None = None,
) -> Audit:
    """Attack `epochs` epochs of parked robots, and as many again without the robot that `leaves`.

    At most `run` are really run; by default, as many as are quick. Every further epoch is taken to
    add the mean information of those. `progress` is told the epoch under way and their number.
    With stand-ins, the messages of an epoch without a robot hold no position to attack.
    """
    check_size(swarm)
    absences: list[tuple[str, ...]] = [()]
    if leaves is not None:
        _check_leaving(swarm, leaves)
        absences += [] if swarm.stands_in else [(leaves,)]
    count = min(epochs, run or max(1, _EFFORT // len(absences) // _effort(swarm, coalitions)))
    watched = WatchedSwarm(swarm, entropy)
    attacks = {coalition: Attack(swarm.public()) for coalition in coalitions}
    epoch = 0

    def report(_step: int = 0) -> None:
        if progress:
            progress(epoch + 1, count * len(absences))

    for epoch in range(count * len(absences)):
        capture = watched.run_epoch(positions, without=absences[epoch // count], progress=report)
        for coalition, attack in attacks.items():
            attack.watch(capture.seen_by(coalition, wiretap=wiretap))
            report()

    centroid = np.mean(list(positions.values()), axis=0)

    def score(robot: str, coalition: Coalition, fix: Fix) -> Finding:
        return Finding(
            robot=robot,
            coalition=coalition,
            error=math.inf if fix.position is None else math.dist(fix.position, positions[robot]),
            measured_uncertainty=fix.uncertainty,
            uncertainty=max(fix.uncertainty * math.sqrt(count / epochs), fix.rounding),
            guess_error=math.dist(centroid, positions[robot]),
        )

    findings = [
        score(robot, coalition, fix)
        for coalition, attack in attacks.items()
        for robot, fix in attack.fixes().items()
        if robot not in coalition
    ]
    findings.sort(key=lambda finding: swarm.names.index(finding.robot))
    losses = attack_leaving(swarm, positions, leaves, entropy) if leaves else []
    return Audit(
        findings=tuple(findings),
        epochs=epochs,
        epochs_run=count,
        leaver=leaves,
        losses=tuple(losses),
    )


def positions_to_audit(swarm: Swarm) -> tuple[dict[str, Vector], list[str]]:
    """Return a position for every robot, and the robots for which one had to be made up."""
    lacking = [n for n, robot in swarm.robots.items() if robot.position is None and not robot.track]
    side = min(MADE_UP_ROOM, swarm.protocol.extent)
    points = (side * uniform(KeyStream(b"made-up positions"), len(lacking), 3)).tolist()
    robots = dict(swarm.robots)
    for name, (x, y, z) in zip(lacking, points, strict=True):
        robots[name] = replace(robots[name], position=(x, y, z))
    return starting_positions(replace(swarm, robots=robots)), lacking


def _messages(swarm: Swarm) -> int:
    return checked_schedule(swarm).messages(len(swarm.edges))


def _effort(swarm: Swarm, coalitions: Sequence[Coalition]) -> int:
    """Estimate the work of running and attacking one epoch, in messages."""
    robots, size = len(swarm.names), checked_schedule(swarm).size
    algebra = (robots * size) ** 2 * (2 * robots + len(swarm.edges)) * size // 25_000
    return _messages(swarm) + 40 * robots + len(coalitions) * (100 + algebra)


def check_size(swarm: Swarm) -> None:
    if len(swarm.names) > MAX_ROBOTS:
        raise Location(swarm.source, path="robots").error(
            f"an audit takes at most {MAX_ROBOTS} robots",
            "Use `mwnppac check`, or audit a smaller swarm with the same protocol.",
        )
    if _messages(swarm) > MAX_MESSAGES:
        raise Location(swarm.source, path="protocol").error(
            f"an epoch has {_messages(swarm):,} messages, and an audit takes {MAX_MESSAGES:,}",
            "Use accelerated gains, `directions_per_step: all` or fewer edges.",
        )


def _check_leaving(swarm: Swarm, robot: str) -> None:
    roster = tuple(name for name in swarm.names if name != robot)
    refusal = objection(swarm, roster, (robot,))
    if not refusal:
        try:
            schedule_for(swarm, roster)
        except PlanningError as error:
            refusal = error.problem
    if refusal:
        raise Location(swarm.source, path="--leaves").error(
            f"no epoch runs without {robot!r}: {refusal}", "Name another robot, or add edges."
        )
