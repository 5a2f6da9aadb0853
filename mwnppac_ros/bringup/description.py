"""The one description of what to start, for the commands and for the launch files.

Every process is `mwnppac` with some arguments. They are paths and names, never private values.
"""

import os
import shlex
from dataclasses import dataclass, replace
from pathlib import Path

from mwnppac_ros.bringup.discovery import claim_domain, default_domain, redirections
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.common.errors import Location
from mwnppac_ros.control.law import law_maker
from mwnppac_ros.simulation.world import World, check_simulable, load_physics
from mwnppac_ros.swarm.loader import check_own_topics
from mwnppac_ros.swarm.model import Network, Swarm
from mwnppac_ros.swarm.names import ros_name
from mwnppac_ros.swarm.unused import NO_SIMULATOR, ON_LOOPBACK, warn_of_unused_keys

MAX_PROCESSES = 24
"""On loopback Fast DDS finds only 32 participants, and says nothing of the rest. Some are left
for the simulator, the monitor and the user's own tools."""
_OWN_PROCESS_UP_TO = 8


@dataclass(frozen=True)
class Process:
    name: str
    arguments: tuple[str, ...]
    namespace: str | None = None
    """Where a launch file puts it, within a pushed namespace: its robot's name, if it has one."""
    robots: tuple[str, ...] = ()


def robot_process(bundles: list[Path], **options: str | None) -> Process:
    """Describe a process that runs some robots. An option that is empty is left out."""
    names = tuple(bundle.name for bundle in bundles)
    name = names[0] + (f"-to-{names[-1]}" if len(names) > 1 else "")
    paths = [str(bundle.absolute()) for bundle in bundles]
    return Process(name, ("robot", *paths, *_flags(**options)), robots=names)


def operator_process(bundle: Path, swarm: Swarm, **options: str | None) -> Process:
    flags = _flags(bundle=str(bundle.absolute()), **options)
    return Process("operator", ("operator", *flags), ros_name(swarm.name))


def _flags(**options: str | None) -> list[str]:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value]
    return [*flags, f"--parent={os.getpid()}"]


def simulation(
    swarm: Swarm,
    folder: Path,
    *,
    law: str | None = None,
    processes: int | None = None,
    physics: str | None = None,
    simulator: bool = True,
    namespace: str = "/",
) -> list[Process]:
    """Check that a swarm can be simulated, write its bundles into `folder`, and list what to start.

    The robots run just as on hardware, each from a bundle with only its own secrets. Without
    `simulator`, the user's own plays their drivers. `namespace` is the one that was pushed.
    """
    if simulator:
        World(swarm, load_physics(physics, swarm))  # It refuses what it cannot simulate.
    elif physics:
        raise Location("physics").error("needs our simulator", "Drop it, or simulator:=false.")
    check_simulable(swarm)
    warn_of_unused_keys(swarm, ON_LOOPBACK, *[NO_SIMULATOR] * (not simulator))
    law_maker(law)()
    check_own_topics(swarm.robots.values(), swarm)
    claim_domain(namespace).close()
    count = len(swarm.robots)
    if processes is None:
        processes = count if count <= _OWN_PROCESS_UP_TO else min(max(os.cpu_count() or 2, 2), 8)
    if not 1 <= processes <= MAX_PROCESSES:
        raise Location("processes").error(
            "is out of range", f"Use 1 to {MAX_PROCESSES}: on loopback DDS cannot find many more."
        )
    processes = min(processes, count)

    # The keys last for this run, and everything shares one domain on loopback.
    robots = {name: replace(robot, public_key=None) for name, robot in swarm.robots.items()}
    provision(replace(swarm, robots=robots, operator_key=None, network=Network()), folder)
    source = str(Path(swarm.source).absolute())
    world = Process("simulator", ("world", source, *_flags(physics=physics)))
    described = [world] if simulator else []
    for k in range(processes):
        names = swarm.names[k * count // processes : (k + 1) * count // processes]
        process = robot_process([folder / name for name in names], law=law)
        own = swarm.robots[names[0]].ros_name if len(names) == 1 else None
        described.append(
            replace(process, arguments=(*process.arguments, "--simulated"), namespace=own)
        )
    return described


def operator_hint(folder: Path) -> str:
    """Return the shell line after which `mwnppac goal` and the like reach a simulation."""
    bundle = shlex.quote(str(folder / "operator"))
    emptied = "".join(f"{name}= " for name in redirections())
    return f"export {emptied}ROS_DOMAIN_ID={default_domain()} MWNPPAC_OPERATOR={bundle}"
