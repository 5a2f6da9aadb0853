"""The JSON Schema of the swarm file. `python -m mwnppac_ros.swarm.schema` prints it."""

import json

from mwnppac_ros.swarm.fields import Schema, Section
from mwnppac_ros.swarm.loader import NEVER_SHARED
from mwnppac_ros.swarm.model import FORMAT_VERSION, Swarm
from mwnppac_ros.swarm.names import NAME, OPERATOR
from mwnppac_ros.swarm.protocol import MAX_ROBOTS


def swarm_schema() -> Schema:
    """Return the table of keys, with those of the loader's own rules that a schema can state."""
    schema = Section(Swarm).schema()
    keys = schema["properties"]
    keys["version"]["maximum"] = FORMAT_VERSION
    keys["robots"] |= {
        "type": "object",
        "maxProperties": MAX_ROBOTS,
        "propertyNames": {"pattern": NAME.schema()["pattern"], "not": {"const": OPERATOR}},
    }
    keys["defaults"]["properties"] = {
        name: {"$ref": f"#/properties/robots/additionalProperties/properties/{name}"}
        for name in keys["defaults"]["properties"]
        if name not in NEVER_SHARED
    }
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "mwnppac swarm file"}
    return head | schema | {"type": "object", "required": ["robots"]}


if __name__ == "__main__":
    print(json.dumps(swarm_schema(), indent=2))
