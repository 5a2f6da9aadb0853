"""Run one epoch over a file's positions, in one process and without ROS."""

import argparse
import gc
import json
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from mwnppac_ros.cli.output import check_new, note, point, print_json, table, writing
from mwnppac_ros.cli.pictures import STILL, check_picture, write_picture
from mwnppac_ros.common.errors import Location, suggest

if TYPE_CHECKING:
    from mwnppac_ros.protocol.epochs.epoch import Disclosure, Observer

EXAMPLE = "mwnppac simulate config/paper.yaml --transcript messages.jsonl"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--transcript",
        metavar="OUT",
        type=Path,
        help="write each message as a JSON line; the whole file reveals every position",
    )
    parser.add_argument(
        "--plot",
        metavar="OUT",
        type=Path,
        help="draw the graph, the errors and one robot's messages into a .png, .svg or .pdf",
    )
    parser.add_argument(
        "--robot", metavar="NAME", help="whose messages --plot draws (default: the first)"
    )
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.membership.roster import checked_schedule
    from mwnppac_ros.simulation.epoch_trace import EpochTrace
    from mwnppac_ros.simulation.in_process import InProcessSwarm, starting_positions
    from mwnppac_ros.swarm.loader import load_swarm

    swarm = load_swarm(arguments.file)
    positions = starting_positions(swarm)
    schedule = checked_schedule(swarm)
    steps, messages = schedule.steps, schedule.messages(len(swarm.edges))
    observers: list[Observer] = []
    trace = None
    if arguments.plot:
        check_picture(arguments.plot, STILL, force=arguments.force, beside=arguments.transcript)
        sender = swarm.names[0] if arguments.robot is None else arguments.robot
        if sender not in swarm.robots:
            raise Location("--robot").error(
                f"is no robot of {swarm.source}", suggest(sender, swarm.names)
            )
        trace = EpochTrace(swarm, positions, sender=sender)
        observers.append(trace.observe)
    elif arguments.robot is not None:
        raise Location("--robot").error("only chooses what --plot draws", "Add --plot OUT.png.")
    with ExitStack() as stack:
        if arguments.transcript:
            check_new(arguments.transcript, force=arguments.force)
            stack.enter_context(writing(arguments.transcript))
            observers.append(_transcriber(stack.enter_context(arguments.transcript.open("w"))))
        # Messages make no cycles, and scanning 1,000 agents for them takes a tenth of the time.
        gc.disable()
        stack.callback(gc.enable)
        agents = InProcessSwarm(swarm, observer=_each(observers) if observers else None)
        estimates = agents.run_epoch(positions, progress=_progress(steps))

    centroids = {name: estimate.centroid for name, estimate in estimates.items()}
    if trace:
        from mwnppac_ros.viewing.epoch_picture import epoch_picture

        trace.finish(centroids)
        picture = epoch_picture(trace, arguments.plot.suffix)
        write_picture(arguments.plot, picture, force=arguments.force)
    truth = [math.fsum(axis) / len(positions) for axis in zip(*positions.values(), strict=True)]
    errors = {name: math.dist(centroid, truth) for name, centroid in centroids.items()}
    if arguments.json:
        print_json(
            {"centroids": centroids, "positions": positions, "steps": steps, "messages": messages}
        )
        return 0
    rows = [(n, point(positions[n]), point(centroids[n], 6), f"{errors[n]:.1e}") for n in positions]
    print(table(("robot", "position (m)", "its centroid (m)", "error (m)"), rows))
    print(f"\n{steps:,} steps, {messages:,} messages")
    return 0


def _each(observers: "list[Observer]") -> "Observer":
    def tell(message: "Disclosure") -> None:
        for observer in observers:
            observer(message)

    return tell


def _transcriber(file: TextIO) -> "Observer":
    from mwnppac_ros.protocol.epochs.quantities import POSITION

    def write(message: "Disclosure") -> None:
        line = {
            "step": message.step,
            "from": message.sender,
            "to": message.receiver,
            "weight": message.weight[POSITION].tolist(),
            "y": message.y[POSITION].tolist(),
        }
        file.write(json.dumps(line) + "\n")

    return write


def _progress(steps: int) -> Callable[[int], None]:
    """Report the step every so often, once a run has taken a while."""
    interval = 1.0 if sys.stderr.isatty() else 5.0
    due = time.monotonic() + interval

    def report(step: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + interval
            note(f"step {step:,} of {steps:,}")

    return report
