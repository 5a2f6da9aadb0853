"""One robot: poses, scans, messages and the time go in, and commands and messages come out.

The ROS nodes, `Simulation` and the tests all drive this one object. Every `now` is in seconds on
the machine's monotonic clock. `poses` and `averages` are fed at `clock.time(now)` instead, which
follows a simulator's /clock if there is one.

Its methods fall into three groups, each of which may have a thread of its own: the swarm's side,
the local side, and the watchdog.
"""

import math
from dataclasses import replace

from mwnppac_ros.bundles.keys import Identity
from mwnppac_ros.bundles.stored_stop import Store
from mwnppac_ros.common.geometry import Quaternion, Vector, yaw_of
from mwnppac_ros.common.notices import Log
from mwnppac_ros.consensus.draws import Entropy
from mwnppac_ros.control.controller import PERIOD, Command, Controller
from mwnppac_ros.control.frames import SourceFrame
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.control.reasons import Halt, PoseProblem, StopReason
from mwnppac_ros.control.sensing.clock import RobotClock
from mwnppac_ros.control.sensing.poses import Pose, PoseFilter
from mwnppac_ros.control.sensing.scans import Scan
from mwnppac_ros.control.settings import Settings
from mwnppac_ros.protocol.agent import Agent
from mwnppac_ros.protocol.epochs.epoch import Observer
from mwnppac_ros.protocol.messages import Estimate, Incoming, Outgoing
from mwnppac_ros.protocol.orders.reports import Report
from mwnppac_ros.protocol.orders.states import Condition
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.robot.averages import OwnAverage
from mwnppac_ros.robot.condition_log import ConditionLog
from mwnppac_ros.robot.order_keeper import OrderKeeper
from mwnppac_ros.robot.order_log import OrderLog
from mwnppac_ros.swarm.model import Robot

WATCH_PERIOD = 0.1
"""Seconds between two calls of `must_stop` and of `keep_records`."""


class RobotCore:
    def __init__(
        self,
        config: SharedConfig,
        robot: Robot,
        identity: Identity,
        *,
        law: ControlLaw,
        store: Store,
        entropy: Entropy,
        log: Log,
        now: float,
        observer: Observer | None = None,
    ) -> None:
        """Every mask and session key comes from `entropy`. On a real robot it is `os.urandom`."""
        self.swarm = swarm = config.swarm
        self.settings, self.clock, self._halt = Settings(robot), RobotClock(), Halt()
        self.poses = PoseFilter(self.settings, swarm, self._halt)
        self.averages = [OwnAverage(swarm, name, log) for name in swarm.averages or ()]
        self.agent = Agent(
            config=config,
            robot=robot,
            identity=identity,
            sense=self.sample,
            describe=self.report,
            entropy=entropy,
            now=now,
            observer=observer,
        )
        book = self.agent.orders.book
        self.keeper = OrderKeeper(
            store, config, book, self._halt, entropy=entropy, log=log, now=now
        )
        self.controller: Controller | None = None
        if robot.slot is not None:
            self.controller = Controller(
                settings=self.settings,
                swarm=swarm,
                law=law,
                entropy=entropy,
                halt=self._halt,
                memory=self.keeper.memory,
            )
            self.agent.last_away = self.controller.pace.memory.away
        self._order_log, self._log = OrderLog(log), log
        self.log = ConditionLog(log, swarm, now)
        self.estimate: Estimate | None = None
        """The latest."""
        self._estimated_at = -math.inf
        usual = max(swarm.wait + 2 / swarm.protocol.rate, len(swarm.robots) / 10)
        self._longest_epoch = max(usual, robot.estimate_timeout or 0)
        self._alive_at = math.inf

    # The swarm's side.

    def receive(self, message: Incoming, now: float) -> list[Outgoing]:
        """Return what to send, and the estimate if the message has ended an epoch."""
        return self._noted(self.agent.receive(message, now), now)

    def poll(self, now: float, *, overheard: bool = True) -> list[Outgoing]:
        """Do what is due. Call it again after `agent.poll_period`."""
        return self._noted(self.agent.poll(now, overheard=overheard), now)

    def sample(self, now: float) -> Pose | PoseProblem:
        """Return all that the robot puts into an epoch that starts now."""
        if isinstance(pose := self.pose(now), PoseProblem):
            return pose
        if self.averages:
            values = {a.name: a.value(self.clock.time(now)) for a in self.averages}
            pose = replace(pose, values={k: v for k, v in values.items() if isinstance(v, tuple)})
        if self.controller is None:
            return pose
        agent = self.agent
        pose = self.controller.pace.marked(pose, agent.active_orders, was_away=agent.was_away)
        return self.controller.zeros.marked(pose)

    def take_estimate(self, estimate: Estimate, now: float) -> None:
        self.estimate, self._estimated_at = estimate, now
        for average in self.averages:
            average.take_result(estimate.averaged)
        if self.controller:
            self.controller.take_estimate(estimate, self.clock.time(now))

    def _noted(self, out: list[Outgoing], now: float) -> list[Outgoing]:
        for message in out:
            if isinstance(message, Estimate):
                self.take_estimate(message, now)
        return out

    # The local side. A robot with no slot has no controller, and gives no commands.

    def pose(self, now: float) -> Pose | PoseProblem:
        """Return the current pose, or why there is none. Any thread may call this."""
        return self.poses.sense(self.clock.time(now))

    def take_scan(self, scan: Scan, now: float) -> None:
        if self.controller:
            self.controller.take_scan(scan, self.pose(now), self.clock.time(now))

    def take_autopilot_pose(self, position: Vector, orientation: Quaternion, now: float) -> None:
        """Take where the autopilot believes that it is, in the frame of its set-points."""
        yaw = yaw_of(orientation)
        if self.controller and yaw is not None and all(map(math.isfinite, position)):
            position, yaw = SourceFrame(self.settings.robot).to_shared(position, yaw)
            pose = Pose(position=position, yaw=yaw, arrived=self.clock.time(now))
            self.controller.set_points.take_autopilot_pose(pose)

    def take_simulated_time(self, simulated: float, now: float) -> bool:
        """Return whether the simulator has restarted, which makes all that came before stale."""
        restarted = self.clock.take_simulated(simulated, now)
        if restarted and self.controller:
            self.controller.set_points.let_go()
        return restarted

    def steer(self, now: float) -> Command:
        """Return the next command. Call it every `PERIOD` of the robot's `clock`."""
        self.note_alive(now)
        if self.controller is None:
            return None
        pose, orders, time = self.pose(now), self.agent.active_orders, self.clock.time(now)
        return self.controller.steer(pose, orders, time, held=self.keeper.held)

    def note_alive(self, now: float) -> None:
        """Show that the local side's thread runs. A slow simulator makes `steer` too rare."""
        self._alive_at = now

    def hold(self, held: bool) -> None:
        """Do as the robot's own `stop` or `resume` service asks. A resume also lifts a halt."""
        self.keeper.held = held
        self._log.info(f"its `{'stop' if held else 'resume'}` service was called")
        if not held and self.controller:
            self.keeper.lift_halt()
            self.controller.resume()

    # The watchdog.

    def must_stop(self, now: float) -> StopReason | None:
        """Say why the last command of `steer` must not stand, or must not be sent after all."""
        robot, standstill = self.settings.robot, self.clock.standstill(now)
        if self.controller is None:
            return None
        if now - self._alive_at > robot.law_timeout:
            return StopReason.STALLED
        if standstill > robot.clock_timeout:
            return StopReason.CLOCK_STANDS
        # `steer` has not seen the stop yet, or is not being called since the simulator is paused.
        unheeded = self.controller.reason is None or standstill > PERIOD
        return StopReason.BY_OPERATOR if self.agent.active_orders.stopped and unheeded else None

    def keep_records(self, now: float) -> None:
        """Store what has changed, and log new orders and a new condition. This may block."""
        self.save(now)
        while news := self.agent.orders.book.news:
            self._order_log.note(news.popleft(), now)
        reason = self.controller.reason if self.controller else None
        self.log.update(self.condition(now), reason, self.estimate, now)
        for average in self.averages:
            average.log(self.clock.time(now), now)

    def save(self, now: float) -> None:
        self.keeper.save(self.controller.memory if self.controller else {}, now)

    # What it says of itself. Any thread may ask.

    def condition(self, now: float) -> Condition:
        """Return what `status`, the diagnostics, the log and the page show."""
        return Condition.of(self.report(now))

    def report(self, now: float) -> Report:
        """Return what it tells an operator."""
        report, controller, time = self.agent.report(now), self.controller, self.clock.time(now)
        problem, waiting = report.problem, report.waiting
        longest = max(self._longest_epoch, self.swarm.wait + self.agent.epochs.epoch_time)
        because = f", since {hindrance}" if (hindrance := self.agent.hindrance(now)) else ""
        if not waiting and report.epoch and now - self._estimated_at > longest:
            waiting = f"no epoch has finished lately{because}"
        reason, fault = (controller.reason, controller.fault) if controller else (None, "")
        if reason is StopReason.STALLED:  # No pose gets through meanwhile, which is not the cause.
            problem = waiting = ""
        elif reason is StopReason.NO_CENTROID and report.epoch and not waiting:
            fault = f"{reason}{because}"  # Nothing else explains it.
        doubts = [controller and controller.doubt, *(a.warning(time) for a in self.averages)]
        return report._replace(
            problem=problem,
            waiting=waiting,
            held=self.keeper.held,
            fault=fault,
            warning="; ".join(str(doubt) for doubt in doubts if doubt),
            stops=self.keeper.halts(now),
            stored=self.keeper.is_stored,
            cannot_store=self.keeper.cannot_store,
            arrived=bool(controller and controller.has_arrived(self.agent.active_orders)),
        )
