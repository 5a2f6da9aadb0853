"""Users' names for robots and swarms, and the legal ROS names that they map to."""

import re
import unicodedata

from mwnppac_ros.common.errors import Location
from mwnppac_ros.swarm.document import Node
from mwnppac_ros.swarm.fields import Text

OPERATOR = "operator"

# A name also serves as a folder's name and as an item in a comma-separated option.
NAME = Text(
    r"[^./\\,-][^/\\,]{0,63}",
    "A name has up to 64 characters, no slash or comma, and no '.' or '-' at its start.",
)
TOPIC = Text(
    r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*",
    "A topic is words of letters, digits and '_' joined by '/', none starting with a digit.",
)


def ros_name(name: str) -> str:
    """Map a name to one token of a topic: `tb-01` to `tb_01`, `7` to `r7`. May be empty."""
    unaccented = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    token = "_".join(re.findall(r"[A-Za-z0-9]+", unaccented))
    return f"r{token}" if token[:1].isdigit() else token


class RobotNames:
    """Reads the robots' names of one file, and refuses those that would clash."""

    def __init__(self) -> None:
        self._by_token: dict[str, str] = {}

    def add(self, given: str, location: Location) -> str:
        name = NAME.read(Node(given, location.line), location)
        here = location.inside(name, location.line)
        token = ros_name(name)
        if not token:
            raise here.error("the name makes no topic name", "Put a Latin letter or digit in it.")
        if name == OPERATOR:
            raise here.error("this name is taken by the operator's bundle", "Rename the robot.")
        if (other := self._by_token.get(token)) is not None:
            clash = (
                "is repeated" if other == name else f"has the topics /{token}, as {other!r} does"
            )
            raise here.error(clash, "Rename one.")
        self._by_token[token] = name
        return name
