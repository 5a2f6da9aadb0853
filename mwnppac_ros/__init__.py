"""The exact centroid of a formation, from messages that do not tell where any robot is.

The names listed here, and the messages in `mwnppac_ros.msg`, are the public Python API. They load
on first use, so that the command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mwnppac_ros.commanding.base import OrderError
    from mwnppac_ros.commanding.targets import Waypoint
    from mwnppac_ros.consensus.average import Average, Message, private_average
    from mwnppac_ros.consensus.method import Method
    from mwnppac_ros.control.law import ControlLaw, FormationLaw, Situation
    from mwnppac_ros.nodes.operator.commander import Commander
    from mwnppac_ros.nodes.operator.waiting import wait_for_centroid
    from mwnppac_ros.simulation.robots.physics import Body, Physics
    from mwnppac_ros.simulation.simulation import Simulation

__version__ = "0.3.0"
__all__ = [
    "Average",
    "Body",
    "Commander",
    "ControlLaw",
    "FormationLaw",
    "Message",
    "Method",
    "OrderError",
    "Physics",
    "Simulation",
    "Situation",
    "Waypoint",
    "private_average",
    "wait_for_centroid",
]
_HOMES = {
    "Average": "consensus.average",
    "Body": "simulation.robots.physics",
    "Commander": "nodes.operator.commander",
    "ControlLaw": "control.law",
    "FormationLaw": "control.law",
    "Message": "consensus.average",
    "Method": "consensus.method",
    "OrderError": "commanding.base",
    "Physics": "simulation.robots.physics",
    "Simulation": "simulation.simulation",
    "Situation": "control.law",
    "Waypoint": "commanding.targets",
    "private_average": "consensus.average",
    "wait_for_centroid": "nodes.operator.waiting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
