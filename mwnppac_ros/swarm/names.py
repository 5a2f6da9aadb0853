"""Users' names for robots and swarms, and the legal ROS names that they map to."""

import re
import unicodedata

from mwnppac_ros.swarm.fields import Text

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
