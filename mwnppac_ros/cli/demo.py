"""Run a swarm of simulated robots as real ROS 2 processes, on loopback.

With no FILE and no --law, six robots take a tour: they form up, travel, change shape and turn.
With no --duration, the demo ends when the tour and the tracks have ended and the robots have come
to rest. After an order, such as `mwnppac goal`, and with --view, it runs until Ctrl-C.
"""

import argparse
import math
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from mwnppac_ros.bringup.shutdown import Shutdown, bound_exit
from mwnppac_ros.cli.options import add_law, add_physics, seconds
from mwnppac_ros.cli.output import note, print_json
from mwnppac_ros.cli.pictures import check_picture, draw_run
from mwnppac_ros.common.errors import Location, printable
from mwnppac_ros.common.files import installed_file

if TYPE_CHECKING:
    from mwnppac_ros.bringup.processes import Crew
    from mwnppac_ros.cli.live_table import LiveTable
    from mwnppac_ros.nodes.demo.pilot import Pilot
    from mwnppac_ros.nodes.simulator.monitor import MonitorNode
    from mwnppac_ros.simulation.recordings.writer import BagWriter
    from mwnppac_ros.simulation.scoreboard import Scoreboard

EXAMPLE = "mwnppac demo config/paper.yaml --duration 10"

_PORT = 8080
_LONGEST_UNATTENDED = 300.0
"""With no --duration, how long past its tracks a swarm that never rests may run, s."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, nargs="?", help="a swarm file")
    parser.add_argument(
        "--duration",
        metavar="S",
        type=seconds,
        help="run this long from the first centroid; `inf` runs until Ctrl-C",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object at the end")
    parser.add_argument(
        "--view", action="store_true", help="serve a page on which to watch and drive the swarm"
    )
    parser.add_argument(
        "--port", metavar="N", type=int, help=f"the page's port, if it is free (default: {_PORT})"
    )
    add_law(parser)
    add_physics(parser)
    parser.add_argument(
        "--processes",
        metavar="N",
        type=int,
        help="share the robots among N processes (default: one each, for up to 8 robots)",
    )
    parser.add_argument(
        "--plot",
        metavar="OUT",
        type=Path,
        help="draw the run into a .png, .svg or .pdf, or animate it into a .gif",
    )
    parser.add_argument(
        "--record",
        metavar="DIR",
        type=Path,
        help="write a rosbag2 into a new folder; it holds every true position and slot",
    )
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists; never DIR")


def run(arguments: argparse.Namespace) -> int:
    shutdown = Shutdown()

    from mwnppac_ros.bringup.description import operator_hint, simulation
    from mwnppac_ros.bringup.discovery import LOOPBACK
    from mwnppac_ros.bringup.processes import running
    from mwnppac_ros.bundles.bundle import OPERATOR, load_public_swarm
    from mwnppac_ros.cli.live_table import LiveTable
    from mwnppac_ros.simulation.recordings.metadata import PRIVACY
    from mwnppac_ros.simulation.scoreboard import Scoreboard
    from mwnppac_ros.swarm.loader import load_swarm

    swarm = load_swarm(arguments.file or installed_file("demo.yaml"))
    _check_outputs(arguments)
    board = Scoreboard(swarm)
    duration = arguments.duration or (math.inf if arguments.view else None)
    bag = pilot = server = None
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mwnppac-")))
        processes = simulation(
            swarm,
            folder,
            law=arguments.law,
            processes=arguments.processes,
            physics=arguments.physics,
        )

        from mwnppac_ros.nodes.demo.pilot import Pilot, tour_of
        from mwnppac_ros.nodes.runtime.context import RosContext
        from mwnppac_ros.nodes.simulator.monitor import MonitorNode, record

        stream = sys.stderr if arguments.json else sys.stdout
        table = stack.enter_context(closing(LiveTable(stream)))
        ros = RosContext(shutdown=shutdown, environment=LOOPBACK)
        tour = [] if arguments.file or arguments.law else tour_of(swarm)
        piloted = bool(tour or arguments.view)
        monitor = MonitorNode(load_public_swarm(folder / OPERATOR), board, ros, piloted=piloted)
        if arguments.record:
            bag = stack.enter_context(closing(record(swarm, arguments.record, ros)))
        ros.start()
        if piloted:
            pilot = Pilot(folder / OPERATOR, board, tour, shutdown)
        if arguments.view:
            from mwnppac_ros.nodes.demo.live import LiveView, tapped
            from mwnppac_ros.viewing.live.server import PrivateServer

            server = PrivateServer(_PORT if arguments.port is None else arguments.port, "mwnppac")
            stack.callback(server.stop)
            processes = tapped(swarm, processes)
        note(
            f"Starting {len(swarm.robots)} robots and a simulator on ROS domain "
            f"{ros.domain}, on loopback. Ctrl-C ends it.\n"
            f"To give orders, which keep it running: {operator_hint(folder)}"
        )
        with running(processes, log=table.log) as crew, ExitStack() as aboard:
            if server and pilot:
                view = LiveView(
                    server, board=board, monitor=monitor, pilot=pilot, crew=crew, folder=folder
                )
                aboard.enter_context(view.serving(shutdown))
                table.footer = f"Open {server.url} in a browser to watch and drive the swarm."
                note(table.footer)
            if pilot:
                pilot.start_tour(table.say)
                aboard.callback(pilot.interrupt)
            failure = _watch(board, monitor, pilot, bag, crew, table, duration, shutdown)
            monitor.lock.acquire()  # From here on the scoreboard stays as it is.
            ended = time.monotonic()
        table.show(board, ended, final=True)

    # Every file is finished here, since `bound_exit` leaves only a second.
    faults = failure, board.law_fault, bag.failure if bag else ""
    failure = printable("; ".join(filter(None, faults)))
    if bag:
        note(printable(f"Recorded {bag.messages:,} messages in {arguments.record}. It {PRIVACY}."))
    if arguments.plot:
        shutdown.request(draw_run(board.history, arguments.plot, force=arguments.force))
    if arguments.json:
        print_json(board.result(ended))
    if failure:
        note(f"mwnppac: {failure}")
        shutdown.request(1)
    shutdown.request()
    monitor.lock.release()
    bound_exit(shutdown.code)
    if pilot:
        pilot.commander.close()
    ros.close()
    return shutdown.code


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse what could not be written or served, before anything starts."""
    from mwnppac_ros.simulation.recordings.writer import check_new_recording

    if arguments.plot:
        check_picture(arguments.plot, force=arguments.force, beside=arguments.record)
    if arguments.record:
        check_new_recording(arguments.record)
    if arguments.port is not None and not arguments.view:
        raise Location("--port").error("only says where --view serves its page", "Add --view.")
    if not 0 <= (arguments.port or 0) <= 65535:
        raise Location("--port").error("is out of range", "Use 1 to 65535, or 0 for any free one.")
    if arguments.view and not find_spec("viser"):
        raise Location("--view").error(
            "needs the package `viser`", "Run `pip install 'viser~=1.1.1'`."
        )


def _watch(
    board: "Scoreboard",
    monitor: "MonitorNode",
    pilot: "Pilot | None",
    bag: "BagWriter | None",
    crew: "Crew",
    table: "LiveTable",
    duration: float | None,
    shutdown: Shutdown,
) -> str:
    """Show the run until it is over. Return what went wrong, or an empty string."""
    from mwnppac_ros.protocol.membership.roster import checked_schedule
    from mwnppac_ros.simulation.tracks.replay import load_tracks

    swarm, began = board.swarm, time.monotonic()
    tracks_end = max((float(track.times[-1]) for track in load_tracks(swarm).values()), default=0)
    messages = checked_schedule(swarm).messages(len(swarm.edges))
    patience = 30 + 2 * len(swarm.robots) + messages / 500
    while not shutdown.wait(0.1):
        now = time.monotonic()
        if bag and bag.failure:
            break
        if casualty := crew.casualty():
            return casualty
        if pilot:
            pilot.look()
        with monitor.lock:
            table.show(board, now)
            if board.started is None:
                if crew.out:
                    began = now
                elif now - began > patience:
                    silent = ", ".join(name for name in swarm.names if name not in board.estimates)
                    return f"no centroid came from {silent} in {patience:.0f} s"
            elif duration is not None:
                if now - board.started >= duration:
                    break
            elif board.ordered:
                continue
            elif now - board.started > tracks_end + _LONGEST_UNATTENDED:
                return "the robots did not come to rest; --duration runs for a set time"
            elif now - board.started > tracks_end and board.at_rest and not (pilot and pilot.leg):
                return _shortfall(board)
    return ""


def _shortfall(board: "Scoreboard") -> str:
    """Robots at rest should be in their places, unless the file has one that holds them up."""
    distance = max(board.distances().values(), default=0.0)
    robots = board.swarm.robots.values()
    if board.arrived or any(robot.stuck or robot.track or robot.slot is None for robot in robots):
        return ""
    return f"the robots came to rest up to {distance:.2f} m from the places that the file gives"
