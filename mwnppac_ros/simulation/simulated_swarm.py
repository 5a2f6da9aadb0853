"""Robots' cores between a simulated world and a simulated network: the closed loop.

Keys, masks and noise all follow from the seed. The keys are made here, and never leave memory.
"""

import logging
from collections.abc import Callable, MutableMapping
from typing import Any

from mwnppac_ros.bundles.bundle import OPERATOR
from mwnppac_ros.bundles.provision import with_new_keys, worked_out
from mwnppac_ros.bundles.stored_stop import Store
from mwnppac_ros.common.geometry import Array, Quaternion, Vector, as_vector, quaternion_of
from mwnppac_ros.consensus.draws import KeyStream, uniform
from mwnppac_ros.control.controller import PERIOD, Command
from mwnppac_ros.control.frames import SourceFrame, fix_of
from mwnppac_ros.control.law import ControlLaw
from mwnppac_ros.protocol.orders.operator import Operator
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.robot.core import WATCH_PERIOD, RobotCore
from mwnppac_ros.simulation.network import MemoryNetwork
from mwnppac_ros.simulation.world import World
from mwnppac_ros.swarm.model import Swarm

SCAN_PERIOD = 0.1


class _RobotLog(logging.LoggerAdapter):  # type: ignore[type-arg]
    def __init__(self, name: str, network: MemoryNetwork) -> None:
        super().__init__(logging.getLogger("mwnppac_ros.simulation"))
        self._name, self._network = name, network

    def process(self, msg: Any, kwargs: MutableMapping[str, Any]) -> tuple[str, Any]:
        return f"[{self._network.now:.2f} s] {self._name}: {msg}", kwargs


class SimulatedSwarm:
    """Every robot starts at once. Each `step` takes one `PERIOD` of their controllers."""

    def __init__(
        self,
        swarm: Swarm,
        world: World,
        network: MemoryNetwork,
        *,
        make_law: Callable[[], ControlLaw],
        seed: int,
    ) -> None:
        self._entropy = KeyStream(f"mwnppac simulation {seed}".encode())
        self.swarm, self._identities = with_new_keys(worked_out(swarm), self._entropy)
        self.world, self.network, self.cores = world, network, network.robots
        self.commands: dict[str, Command] = {}
        """Each robot's latest."""
        self.steps = 0
        self._config = SharedConfig(self.swarm.public())
        self._make_law = make_law
        self._stores = {name: Store() for name in swarm.names}
        self._frames = {name: SourceFrame(robot) for name, robot in swarm.robots.items()}
        for name in swarm.names:
            self.start(name)

    @property
    def now(self) -> float:
        return self.steps * PERIOD

    def start(self, name: str) -> None:
        """Start a robot afresh. It remembers only what a real one stores."""
        core = RobotCore(
            self._config,
            self.swarm.robots[name],
            self._identities[name],
            law=self._make_law(),
            store=self._stores[name],
            entropy=KeyStream(self._entropy(32)),
            log=_RobotLog(name, self.network),
            now=self.now,
        )
        for average in core.averages:
            average.topic_fault = "a simulation without ROS has no topics"
        self.network.add(core, first_poll=PERIOD * float(uniform(self._entropy)))

    def kill(self, name: str) -> None:
        """It sends no last command, so its base goes on until that times out."""
        del self.cores[name]

    def new_operator(self) -> Operator:
        identity, entropy = self._identities[OPERATOR], KeyStream(self._entropy(32))
        return Operator(
            config=self._config, identity=identity, entropy=entropy, now=self.now, follow=True
        )

    def step(self) -> None:
        now = self.now
        self.sense(now)
        for name, core in self.cores.items():
            self.commands[name] = command = core.steer(now)
            if command is not None:
                self.world.take_command(name, command)
        self.steps += 1
        self.communicate(self.now)
        self.world.advance(self.now)

    def communicate(self, end: float) -> None:
        if self.steps % round(WATCH_PERIOD / PERIOD) == 0:
            for core in self.cores.values():
                core.keep_records(self.network.now)
        self.network.run_to(end)

    def sense(self, now: float) -> None:
        """Play every robot's drivers."""
        for name, core in self.cores.items():
            self.report(name, now)
            self.scan(name, now)
            if (robot := core.settings.robot).autopilot_topic:
                true = self.world.poses[self.swarm.names.index(name)]
                believed = true - (*robot.autopilot_zero, 0.0)
                core.take_autopilot_pose(*self._in_source_frame(name, believed), now)

    def scan(self, name: str, now: float) -> None:
        if self.swarm.robots[name].avoid and self.steps % round(SCAN_PERIOD / PERIOD) == 0:
            self.cores[name].take_scan(self.world.scan(name), now)

    def report(self, name: str, now: float) -> None:
        """Give a robot what its pose source measures, as the message of its keys would."""
        robot, poses = self.swarm.robots[name], self.cores[name].poses
        measured, stamp = self.world.measure(name), round(now * 1e9)
        on_topic = robot.pose_frame is None
        has_covariance = on_topic and robot.pose_type != "PoseStamped"
        variance = robot.pose_noise**2 + robot.pose_drift**2 if has_covariance else 0.0
        if on_topic and robot.pose_type == "NavSatFix" and self.swarm.datum:
            fix = fix_of(as_vector(measured[:3]), self.swarm.datum)
            poses.take_fix(
                fix, valid=True, stamp=stamp, now=now, variance=variance, height_variance=variance
            )
        else:
            odometry = on_topic and (robot.origin is not None or robot.pose_axes != "enu")
            pose = self._in_source_frame(name, measured)
            poses.take_pose(*pose, stamp, now, variance=variance, odometry=odometry)

    def _in_source_frame(self, name: str, pose: Array) -> tuple[Vector, Quaternion]:
        x, y, z, yaw = pose.tolist()
        position, yaw = self._frames[name].to_source((x, y, z), yaw)
        return position, quaternion_of(yaw)
