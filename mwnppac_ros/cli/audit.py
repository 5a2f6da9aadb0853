"""Attack a run of the real protocol, and report how well each robot can be placed.

The attacker has all that its coalition knows, and no prior. The exit code is 1 if it places any
robot to within --within metres. No ROS is needed.
"""

import argparse
import math
import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mwnppac_ros.cli.output import note, print_json, progress, table
from mwnppac_ros.common.errors import Location, suggest
from mwnppac_ros.common.words import listed

if TYPE_CHECKING:
    from mwnppac_ros.audit.audit import Audit, Finding
    from mwnppac_ros.consensus.draws import Entropy
    from mwnppac_ros.swarm.model import Swarm

EXAMPLE = "mwnppac audit config/paper.yaml --coalition r2,r3"
_MOST_EPOCHS = 10**15
_progress = partial(progress, "working on epoch", period=2.0)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file")
    parser.add_argument(
        "--coalition", metavar="A,B", help="robots that share all they know (default: each alone)"
    )
    parser.add_argument(
        "--wiretap", action="store_true", help="the attacker also records every swarm topic"
    )
    parser.add_argument(
        "--epochs", metavar="N", type=int, default=1, help="pool N epochs of parked robots"
    )
    parser.add_argument(
        "--run",
        metavar="N",
        type=int,
        dest="epochs_run",
        help="really run N of them, and extrapolate from those (default: as many as are quick)",
    )
    parser.add_argument(
        "--leaves", metavar="ROBOT", help="have ROBOT leave and return, and attack every sum"
    )
    parser.add_argument(
        "--low-bits",
        action="store_true",
        help="attack the last bits of masked states instead; --run sets the epochs",
    )
    parser.add_argument(
        "--within",
        metavar="METRES",
        type=float,
        default=100.0,
        help="a robot is exposed if less uncertainty than this is left (default: 100)",
    )
    parser.add_argument("--seed", type=int, help="repeat the same keys and masks")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.audit.audit import audit, positions_to_audit
    from mwnppac_ros.audit.dynamics import ModelError
    from mwnppac_ros.consensus.draws import KeyStream
    from mwnppac_ros.swarm.loader import load_swarm

    _check_numbers(arguments)
    swarm = load_swarm(arguments.file)
    seed = arguments.seed
    entropy = os.urandom if seed is None else KeyStream(f"audit {seed}".encode())
    if arguments.low_bits:
        return _attack_low_bits(swarm, arguments, entropy)
    if arguments.coalition is not None:
        coalitions = [read_coalition(swarm, arguments.coalition)]
    else:
        coalitions = [()] * arguments.wiretap + [(name,) for name in swarm.names]
    leaves = None if arguments.leaves is None else _robot(swarm, arguments.leaves, "--leaves")
    positions, made_up = positions_to_audit(swarm)
    try:
        result = audit(
            swarm,
            positions,
            coalitions,
            wiretap=arguments.wiretap,
            epochs=arguments.epochs,
            run=arguments.epochs_run,
            leaves=leaves,
            entropy=entropy,
            progress=_progress(),
        )
    except ModelError as error:
        note(f"mwnppac: no verdict, because {error}. This is a bug in mwnppac_ros.")
        return 1

    exposed = sorted(result.exposed(arguments.within), key=swarm.names.index)
    if arguments.json:
        print_json(_document(result, arguments, exposed, made_up))
    else:
        print(_report(result, arguments, exposed, made_up, swarm.stands_in))
    return 1 if exposed else 0


def _attack_low_bits(swarm: "Swarm", arguments: argparse.Namespace, entropy: "Entropy") -> int:
    from mwnppac_ros.audit.low_bits import attack_low_bits, enough_epochs

    if arguments.coalition or arguments.wiretap or arguments.leaves or arguments.epochs != 1:
        raise Location("--low-bits").error(
            "hands the attacker every masked state, so it takes no other choice of attack",
            "Keep only --run, --seed and --json with it.",
        )
    epochs = arguments.epochs_run or enough_epochs(swarm)
    scores = attack_low_bits(swarm, epochs=epochs, entropy=entropy, progress=_progress())
    if arguments.json:
        attacks = [vars(score) | {"luck": score.luck, "leaks": score.leaks} for score in scores]
        print_json({"epochs_run": epochs, "attacks": attacks})
    else:
        rows = [
            (
                str(score.attack),
                f"{score.won} of {score.games}",
                f"{score.games / score.candidates:.2g}",
                "LEAKS" if score.leaks else "no better than chance",
            )
            for score in scores
        ]
        print(table(("attack", "coordinates guessed", "by chance", "verdict"), rows))
        print(f"\nEach ran {epochs:,} epochs, on robots parked at made-up positions.")
    return int(any(score.leaks for score in scores))


def read_coalition(swarm: "Swarm", text: str) -> tuple[str, ...]:
    """Return the robots that a --coalition names, in the swarm's order."""
    members = {_robot(swarm, word, "--coalition") for word in text.split(",")}
    if len(members) == len(swarm.names):
        raise Location(swarm.source, path="--coalition").error(
            "names every robot", "Leave out at least one to attack."
        )
    return tuple(name for name in swarm.names if name in members)


def distance(metres: float) -> str:
    """Write a distance with three digits or so."""
    if metres == math.inf:
        return "unbounded"
    if metres >= 999.5:
        return f"{metres / 1000:,.0f} km" if metres >= 1e5 else f"{metres / 1000:.3g} km"
    return f"{metres:.3g} m" if metres >= 0.01 else f"{metres:.1e} m"


def _robot(swarm: "Swarm", word: str, option: str) -> str:
    name = word.strip()
    if name not in swarm.robots:
        raise Location(swarm.source, path=option).error(
            f"{name!r} is an unknown robot", suggest(name, swarm.names)
        )
    return name


def _check_numbers(arguments: argparse.Namespace) -> None:
    for option, count in (("--epochs", arguments.epochs), ("--run", arguments.epochs_run)):
        if count is not None and not 1 <= count <= _MOST_EPOCHS:
            raise Location(option).error("is out of range", f"Give 1 to {_MOST_EPOCHS:.0e} epochs.")
    if not 0 < arguments.within < math.inf:
        raise Location("--within").error("is not a distance", "Give a number of metres above zero.")


def _document(
    result: "Audit", arguments: argparse.Namespace, exposed: list[str], made_up: list[str]
) -> dict[str, Any]:
    def entry(finding: "Finding") -> dict[str, Any]:
        fields = {k: None if v == math.inf else v for k, v in vars(finding).items()}
        return fields | {"exposed": finding.uncertainty < arguments.within}

    return {
        "exposed": exposed,
        "within": arguments.within,
        "wiretap": arguments.wiretap,
        "leaves": arguments.leaves,
        "leaving": [vars(loss) for loss in result.losses],
        "epochs": result.epochs,
        "epochs_run": result.epochs_run,
        "made_up_positions": made_up,
        "robots": {name: entry(finding) for name, finding in result.worst().items()},
        "findings": [entry(finding) for finding in result.findings],
    }


def _report(
    result: "Audit",
    arguments: argparse.Namespace,
    exposed: list[str],
    made_up: list[str],
    stands_in: bool,
) -> str:
    from mwnppac_ros.audit.audit import MADE_UP_ROOM

    extrapolated = result.epochs_run < result.epochs
    rows = [
        (
            name,
            listed(finding.coalition) or "an outsider",
            distance(finding.error) if finding.error < math.inf else "no estimate",
            distance(finding.measured_uncertainty),
            *[distance(finding.uncertainty)] * extrapolated,
            distance(finding.guess_error),
            "EXPOSED" if name in exposed else "hidden",
        )
        for name, finding in result.worst().items()
    ]
    attacker = "attacker" if arguments.coalition else "best attacker"
    header = ["robot", attacker, "error", "uncertainty", "centroid guess", "verdict"]
    ran = f"Ran {result.epochs_run:,} epoch{'s' * (result.epochs_run > 1)}"
    if arguments.leaves and not stands_in:
        ran += f" with {arguments.leaves} and {result.epochs_run:,} without"
    lines = [f"{ran}, with every swarm topic recorded." if arguments.wiretap else f"{ran}."]
    if extrapolated:
        header.insert(4, "extrapolated")
        lines.append(
            f"The error and the uncertainty are those of that run. The verdict rests on the "
            f"uncertainty\nextrapolated to {result.epochs:,} epochs by the square-root law; "
            "--run sets how many are run."
        )
    if made_up:
        lines.append(
            f"The file has no position for {listed(made_up)}: "
            f"made-up ones in a {MADE_UP_ROOM:g} m cube were used."
        )
    lines.append("The centroid guess is the error of taking the centroid for the robot's position.")
    lines.append(f"Exposed to within {distance(arguments.within)}: {listed(exposed) or 'nobody'}.")
    leaving = [_losses(result, stands_in), ""] if result.leaver else []
    return "\n".join([table(header, rows), "", *leaving, *lines])


def _losses(result: "Audit", stands_in: bool) -> str:
    from mwnppac_ros.audit.leaving import OFF_PLACE

    rows = [
        (
            f"its {loss.value}",
            loss.moment,
            f"{loss.error:.3g}",
            f"{loss.guess_error:.3g}",
            "given away" if loss.exposed else "hidden",
        )
        for loss in result.losses
    ]
    where = f", with every robot {distance(OFF_PLACE)} from its place" * stands_in
    header = ("value", "on", "error", "error of the mean", "verdict")
    title = f"What the results with and without {result.leaver} tell every member{where}:"
    return f"{title}\n{table(header, rows)}"
