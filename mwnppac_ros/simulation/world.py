"""The simulated robots of a swarm, and what moves them. Commands go in, and poses come out."""

import numpy as np

from mwnppac_ros.common.errors import Location, suggest
from mwnppac_ros.common.geometry import Array, Vec, rotate, wrap
from mwnppac_ros.common.motion_models import Differential
from mwnppac_ros.common.plugins import checked_class
from mwnppac_ros.control.motion import SetPoint, Velocity
from mwnppac_ros.control.sensing.scans import Mount, Scan
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.simulation.robots.devices import Base, PoseSource, laser_scan
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.robots.physics import Body, Physics
from mwnppac_ros.simulation.tracks.replay import load_tracks, starting_poses
from mwnppac_ros.swarm.model import Swarm


class World:
    """The true state of every robot. Each new contact counts as a collision."""

    def __init__(
        self, swarm: Swarm, physics: type[Physics] = Kinematic, seed: int | None = None
    ) -> None:
        frames = [robot.pose_frame for robot in swarm.robots.values() if robot.pose_frame]
        if len(set(frames)) < len(frames):
            raise Location(swarm.source, path="pose_frame").error(
                "is the same for several robots, and a simulation has one /tf",
                "Give each its own, such as r1/base_link.",
            )
        self._robots = swarm.robots
        self._index = {name: number for number, name in enumerate(swarm.names)}
        self._tracks = load_tracks(swarm)
        bodies = [
            Body(
                name=name,
                start=start,
                radius=swarm.robots[name].radius,
                differential=isinstance(swarm.robots[name].motion_model, Differential),
            )
            for name, start in starting_poses(swarm, self._tracks).items()
        ]
        try:
            self._physics = physics(bodies, [(a[:2], b[:2]) for a, b in swarm.walls])
        except ValueError as error:
            raise Location(swarm.source).error(
                f"cannot be simulated: {error}", "Change the file, or drop --physics."
            ) from None
        random = np.random.default_rng(seed)
        self._bases = {name: Base(robot) for name, robot in swarm.robots.items()}
        self._sources = {name: PoseSource(robot, random) for name, robot in swarm.robots.items()}
        self.poses: Array = np.array(self._physics.poses(), dtype=np.float64)
        """A row of x, y, z and yaw for each robot, in the swarm's order."""
        self.velocities: Array = np.zeros_like(self.poses)
        self.time = 0.0
        self.collisions = 0
        self._touching = self._physics.contacts()

    def take_command(self, name: str, command: Velocity | SetPoint) -> None:
        self._bases[name].take_command(command, self.time)

    def advance(self, time: float) -> None:
        """Move on to `time`, in seconds from the start."""
        dt = time - self.time
        if dt <= 0:
            return
        rows = zip(self._index, self.poses.tolist(), strict=True)
        aims = [self._aim(name, pose, dt) for name, pose in rows]
        self._physics.step(np.array(aims), dt)
        before, self.poses = self.poses, np.array(self._physics.poses(), dtype=np.float64)
        moved = self.poses - before
        moved[:, 3] = [wrap(turn) for turn in moved[:, 3].tolist()]
        self.velocities, self.time = moved / dt, time
        touching = self._physics.contacts()
        self.collisions += len(touching - self._touching)
        self._touching = touching

    def measure(self, name: str) -> Array:
        """Return the x, y, z and yaw that a robot's pose source reports now."""
        return self._sources[name].measure(self.poses[self._index[name]], self.time)

    def scan(self, name: str) -> Scan:
        index = self._index[name]
        return laser_scan(self._physics, index, self.poses[index], Mount.of(self._robots[name]))

    def _aim(self, name: str, pose: list[float], dt: float) -> tuple[float, ...]:
        x, y, z, yaw = pose
        if track := self._tracks.get(name):
            rates = (track.at(self.time + dt) - pose) / dt
            return *rotate(rates[:3], -yaw - rates[3] * dt / 2), rates[3]
        linear, turn = self._bases[name].drive(Vec(x, y, z), yaw, self.time, dt)
        return *linear.xyz(), turn


def load_physics(spec: type[Physics] | str | None, swarm: Swarm) -> type[Physics]:
    """Return the class for `kinematic`, `mujoco`, `FILE.py:Class` or `package.module:Class`."""
    location = Location("--physics")
    if not spec or spec == "kinematic":
        return Kinematic
    if not isinstance(spec, str) or ":" in spec:
        return checked_class(spec, Physics, "physics")  # type: ignore[type-abstract]
    if spec != "mujoco":
        cure = suggest(spec, ["kinematic", "mujoco"])
        raise location.error("is not known", f"{cure} For your own, write FILE.py:Class.")
    for name, robot in swarm.robots.items():
        if robot.track or robot.command_type == "PoseStamped":
            raise Location(swarm.source, path=f"robots.{name}").error(
                "MuJoCo's wheeled robots take velocities, and follow no track or set-point",
                "Drop --physics, or this robot's `track` and `command_type`.",
            )
    try:
        from mwnppac_ros.simulation.robots.wheeled import Wheeled
    except ModuleNotFoundError:
        raise location.error(
            "needs the package `mujoco`", "Run `pip install 'mujoco>=3.5'`."
        ) from None
    return Wheeled


def check_simulable(swarm: Swarm) -> None:
    """Refuse a swarm whose robots could not start, whatever moves them."""
    checked_schedule(swarm)
    for name, robot in swarm.robots.items():
        if robot.slot == "private" or swarm.unset_shapes(robot):
            raise Location(swarm.source, path=f"robots.{name}").error(
                "a simulation must know its slot", "Give it one in a copy of the file."
            )
