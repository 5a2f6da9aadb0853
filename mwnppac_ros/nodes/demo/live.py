"""Feed the page from a running simulation, and carry out what its user asks."""

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import viser

from mwnppac_ros.audit.perspective import Perspective, Perspectives
from mwnppac_ros.bringup.clock import uptime
from mwnppac_ros.bringup.description import Process
from mwnppac_ros.bringup.processes import Crew
from mwnppac_ros.bringup.shutdown import Shutdown
from mwnppac_ros.commanding.base import OrderError, Status
from mwnppac_ros.common.geometry import wrap
from mwnppac_ros.nodes.demo.pilot import Pilot
from mwnppac_ros.nodes.robot.tap import read_tap
from mwnppac_ros.nodes.simulator.monitor import MonitorNode
from mwnppac_ros.protocol.orders.order import Order, Subject
from mwnppac_ros.simulation.places import places
from mwnppac_ros.simulation.scoreboard import Scoreboard
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.model import Swarm
from mwnppac_ros.viewing.live.cards import MOST_LISTED
from mwnppac_ros.viewing.live.moment import Moment
from mwnppac_ros.viewing.live.page import Page

_FRAME, _PANEL, _STATUS = 0.04, 0.25, 0.4
"""The time between two pictures, two renewals of the panel and two calls to the robots, s."""


def tapped(swarm: Swarm, processes: list[Process]) -> list[Process]:
    """Have the robots hand over their messages, unless they are too many to be seen as."""
    return [
        replace(process, arguments=(*process.arguments, "--tap"))
        if process.robots and len(swarm.names) <= MOST_LISTED
        else process
        for process in processes
    ]


class LiveView:
    """The page's `Controls`. While no page is open, it only keeps the trails."""

    def __init__(
        self,
        server: viser.ViserServer,
        *,
        board: Scoreboard,
        monitor: MonitorNode,
        pilot: Pilot,
        crew: Crew,
        folder: Path,
    ) -> None:
        self._swarm = swarm = board.swarm
        self._board, self._monitor, self._pilot, self._crew = board, monitor, pilot, crew
        self._folder = folder
        self._status = Status({}, None, None, None)
        self._perspectives = Perspectives(swarm)
        self._viewer: str | None = None
        self._perspective: Perspective | None = None
        self._over = threading.Event()
        sights = [pose[:3] for pose in starting_poses(swarm, load_tracks(swarm)).values()]
        for goal, yaw, shape in [board.target, *(leg.target for leg in pilot.tour)]:
            sights += places(swarm, goal, shape, yaw).values() if goal else ()
        self._page = Page(server, swarm, np.array(sights), self)

    @contextmanager
    def serving(self, shutdown: Shutdown) -> Iterator[None]:
        def repeat(period: float, job: Callable[[], None]) -> None:
            try:
                while not self._over.wait(period):
                    job()
            except Exception:  # A page that has frozen would go on showing old numbers as new.
                if not self._over.is_set():
                    traceback.print_exc()
                    shutdown.request(1)

        for job in (_FRAME, self._draw), (_PANEL, self._write), (_STATUS, self._ask):
            threading.Thread(target=repeat, args=job, daemon=True).start()
        try:
            yield
        finally:
            self._over.set()

    def go_to(self, x: float, y: float) -> None:
        self._pilot.send((x, y))

    def turn(self, angle: float) -> None:
        known = not self._board.ordered or self._status.heading is None
        yaw = self._board.target.yaw if known else self._status.heading or 0.0
        self._pilot.send(None, yaw=wrap(yaw + angle))

    def take_shape(self, shape: str) -> None:
        self._pilot.send(None, shape=shape)

    def stop(self) -> None:
        self._insist(Order(subject=Subject.MOTION, stopped=True))

    def resume(self, late: float) -> None:
        self._insist(Order(subject=Subject.MOTION), began=uptime() - late)

    def take_out(self, robot: str) -> None:
        self._pilot.interrupt()
        self._crew.take_out(robot)

    def bring_back(self) -> None:
        self._crew.bring_back()

    def see_as(self, robot: str | None) -> None:
        self._viewer = robot

    def _insist(self, order: Order, began: float | None = None) -> None:
        self._pilot.interrupt()
        out = self._crew.out
        try:
            self._pilot.commander.insist(order, began)
        except OrderError as error:  # A robot that is out cannot confirm, and learns of it later.
            if not error.reasons.keys() <= out | self._crew.out:
                raise

    def _draw(self) -> None:
        if moment := self._moment():
            self._page.scene.remember(moment.poses)
            if self._page.watched:
                self._page.draw(moment)

    def _write(self) -> None:
        if self._page.watched:
            self._look_inside()
            if moment := self._moment():
                self._page.write(moment)

    def _ask(self) -> None:
        if self._page.watched:
            self._status = self._pilot.commander.status(timeout=self._swarm.wait)

    def _look_inside(self) -> None:
        viewer, last = self._viewer, self._perspective
        if viewer is None or (own := read_tap(self._folder / viewer)) is None:
            return
        if not last or (last.robot, last.epoch) != (viewer, int(own.epoch)):
            taps = {name: read_tap(self._folder / name) for name in self._swarm.names}
            insides = {name: inside for name, inside in taps.items() if inside}
            self._perspective = self._perspectives.of(viewer, insides) or last

    def _moment(self) -> Moment | None:
        board, viewer, seen, now = self._board, self._viewer, self._perspective, time.monotonic()
        with self._monitor.lock:
            if board.positions is None:
                return None
            patience = max(self._swarm.wait, 3 / self._swarm.protocol.rate)
            fresh = {
                n: e.centroid for n, e in board.estimates.items() if now - e.sampled < patience
            }
            return Moment(
                poses=np.column_stack([board.positions, self._monitor.yaws()]),
                target=board.target,
                places=board.places(),
                centroids=fresh,
                rate=board.recent_rate(now),
                collisions=board.collisions,
                conditions=self._status.robots,
                arrived=bool(self._status.arrived),
                out=self._crew.out,
                leg=self._pilot.leg,
                viewer=viewer,
                perspective=seen if seen and seen.robot == viewer and viewer in fresh else None,
            )
