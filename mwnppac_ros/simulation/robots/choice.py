"""Find the physics that the user names, and refuse a swarm that cannot be simulated."""

from mwnppac_ros.common.errors import Location, suggest
from mwnppac_ros.common.plugins import checked_class
from mwnppac_ros.protocol.membership.roster import checked_schedule
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.swarm.model import Swarm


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
