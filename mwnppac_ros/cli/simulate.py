"""Run a swarm in one process and without ROS: one epoch, or the closed loop for --duration.

With --duration, the robots steer as in `mwnppac demo`, but on simulated time, which is much faster.
"""

import argparse
import gc
import json
import math
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from mwnppac_ros.cli.options import add_law, add_physics, seconds
from mwnppac_ros.cli.output import check_new, note, point, print_json, progress, table
from mwnppac_ros.cli.pictures import check_picture, draw_run, write_picture
from mwnppac_ros.common.errors import Location, printable, suggest, writing

if TYPE_CHECKING:
    from mwnppac_ros.protocol.epochs.epoch import Disclosure

EXAMPLE = "mwnppac simulate config/demo.yaml --duration 30 --seed 1 --plot run.png"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file")
    parser.add_argument(
        "--duration",
        metavar="S",
        type=seconds,
        help="run the closed loop for this many simulated seconds from the first centroid",
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, help="repeat a run exactly (default: a new one is drawn)"
    )
    add_law(parser)
    add_physics(parser)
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
        help="draw the graph, the errors and one robot's messages into a .png, .svg or .pdf; "
        "with --duration, draw the run, or animate it into a .gif",
    )
    parser.add_argument(
        "--robot", metavar="NAME", help="whose messages --plot draws (default: the first)"
    )
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def run(arguments: argparse.Namespace) -> int:
    closed_loop = arguments.duration is not None
    for name in ("transcript", "robot") if closed_loop else ("seed", "law", "physics"):
        if getattr(arguments, name) is not None:
            raise Location(f"--{name}").error(
                f"is only for {'a single epoch' if closed_loop else 'the closed loop'}",
                f"Drop it, or {'drop' if closed_loop else 'add'} --duration.",
            )
    return _run_closed_loop(arguments) if closed_loop else _run_epoch(arguments)


def _run_closed_loop(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.cli.live_table import final_table
    from mwnppac_ros.simulation.scored_run import ScoredRun

    if arguments.plot:
        check_picture(arguments.plot, force=arguments.force)
    scored = ScoredRun(
        arguments.file, seed=arguments.seed, law=arguments.law, physics=arguments.physics
    )
    report = partial(progress("second"), total=math.ceil(min(arguments.duration, 1e18)))
    failure = scored.run_from_first_centroid(arguments.duration, report)
    board, ended = scored.board, float(scored.times[-1])
    if arguments.json:
        print_json(board.result(ended) | {"seed": scored.seed})
    else:
        print(f"{final_table(board, ended)}\n\n--seed {scored.seed} repeats this run.")
    code = draw_run(board.history, arguments.plot, force=arguments.force) if arguments.plot else 0
    if failure := "; ".join(filter(None, [failure, board.law_fault])):
        note(printable(f"mwnppac: {failure}"))
    return code or int(bool(failure))


def _run_epoch(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.protocol.membership.roster import checked_schedule
    from mwnppac_ros.simulation.in_process import EpochTrace, InProcessSwarm, starting_positions
    from mwnppac_ros.swarm.loader import load_swarm
    from mwnppac_ros.swarm.unused import ONE_EPOCH, warn_of_unused_keys

    swarm = load_swarm(arguments.file)
    positions = starting_positions(swarm)
    warn_of_unused_keys(swarm, ONE_EPOCH)
    schedule = checked_schedule(swarm)
    steps, messages = schedule.steps, schedule.messages(len(swarm.edges))
    trace = transcript = None
    if arguments.plot:
        check_picture(
            arguments.plot, force=arguments.force, beside=arguments.transcript, still=True
        )
        sender = swarm.names[0] if arguments.robot is None else arguments.robot
        if sender not in swarm.robots:
            raise Location("--robot").error(
                f"is no robot of {swarm.source}", suggest(sender, swarm.names)
            )
        trace = EpochTrace(swarm, positions, sender=sender)
    elif arguments.robot is not None:
        raise Location("--robot").error("only chooses what --plot draws", "Add --plot OUT.png.")

    def observe(message: "Disclosure") -> None:
        if trace:
            trace.observe(message)
        if transcript:
            _transcribe(message, transcript)

    with ExitStack() as stack:
        if arguments.transcript:
            check_new(arguments.transcript, force=arguments.force)
            stack.enter_context(writing(arguments.transcript))
            transcript = stack.enter_context(arguments.transcript.open("w"))
        # Messages make no cycles, and scanning 1,000 agents for them takes a tenth of the time.
        gc.disable()
        stack.callback(gc.enable)
        agents = InProcessSwarm(swarm, observer=observe if trace or transcript else None)
        estimates = agents.run_epoch(positions, progress=partial(progress("step"), total=steps))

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


def _transcribe(message: "Disclosure", file: TextIO) -> None:
    from mwnppac_ros.protocol.epochs.quantities import POSITION

    line = {
        "step": message.step,
        "from": message.sender,
        "to": message.receiver,
        "weight": message.weight[POSITION].tolist(),
        "y": message.y[POSITION].tolist(),
    }
    file.write(json.dumps(line) + "\n")
