"""Find the physics that `--physics` names."""

from mwnppac_ros.common.errors import Location, suggest
from mwnppac_ros.common.plugins import load_class
from mwnppac_ros.simulation.robots.kinematic import Kinematic
from mwnppac_ros.simulation.robots.physics import Physics
from mwnppac_ros.swarm.model import Swarm


def load_physics(spec: str | None, swarm: Swarm) -> type[Physics]:
    """Return the class for `kinematic`, `mujoco`, `FILE.py:Class` or `package.module:Class`."""
    location = Location("--physics")
    if not spec or spec == "kinematic":
        return Kinematic
    if ":" in spec:
        return load_class(spec, Physics)  # type: ignore[type-abstract]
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
