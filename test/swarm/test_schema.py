"""The shipped JSON Schema is the table of keys, and judges files as the loader does."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator

from mwnppac_ros.bundles.provision import public_document, with_new_keys
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.swarm.schema import swarm_schema
from mwnppac_ros.swarm.starter import STARTER
from support.swarms import DEMO, PAPER, ROOT, make_swarm

SHIPPED = json.loads((ROOT / "config" / "swarm.schema.json").read_text())


def swarm(robot=None, **keys):
    return {"robots": {"r1": robot, "r2": {}, "3": None}, **keys}


GOOD = [
    *(yaml.safe_load(text) for text in (DEMO.read_text(), PAPER.read_text(), STARTER)),
    swarm(goal=None, protocol=None, defaults=None, edges=None),
    swarm({"slot": "private", "drive": None, "origin": {"position": [1, 2], "yaw": 1}}),
    swarm({"track": "logs/a b.csv", "track_topic": "/a/odom", "slot": None}),
    swarm(edges=[["r1", "r2"], ["r2", 3], [3, "r1"]]),
    swarm(defaults={"max_speed": 1, "avoid": True, "drive": "differential"}),
    swarm(protocol={"directions_per_step": "all", "rate": 5, "quorum": 3.0}),
    swarm(network={"swarm_domain": 7, "addresses": {"r1": "10.0.0.1", "r2": "b", "3": "b"}}),
    swarm(network={"swarm_domain": 7, "peers": ["10.0.0.2", "r2.local"]}),
]
BAD = [
    {},
    {"robots": None},
    {"robots": ["a", "b", "c"]},
    {"robots": {"a": {}, "b": {}}},
    {"robots": {"a": {}, "b": {}, "c/d": {}}},
    {"robots": {"a": {}, "b": {}, "operator": {}}},
    swarm(gaol=[1, 2]),
    swarm(goal=[1]),
    swarm(goal=[1, 2, 3, 4]),
    swarm(goal=[1, "two"]),
    swarm(version=2),
    swarm(edges=[["r1", "r2", "3"]]),
    swarm(defaults={"slot": [1, 2]}),
    swarm(defaults={"max_speed": -1}),
    swarm({"postion": [1, 2]}),
    swarm({"slot": "secret"}),
    swarm({"drive": "legs"}),
    swarm({"avoid": "maybe"}),
    swarm({"pose_topic": "1/odom"}),
    swarm({"public_key": "short"}),
    swarm({"origin": {"x": 1}}),
    swarm(protocol={"tolerance": 0}),
    swarm(protocol={"directions_per_step": 1.5}),
    swarm(network={"swarm_domain": 233}),
]


def test_the_shipped_schema_is_current():
    Draft7Validator.check_schema(SHIPPED)
    cure = "run `python -m mwnppac_ros.swarm.schema > config/swarm.schema.json`"
    assert swarm_schema() == SHIPPED, cure


@pytest.mark.parametrize("document", GOOD)
def test_both_accept(document):
    Draft7Validator(SHIPPED).validate(document)
    assert len(make_swarm(document).robots) == len(document["robots"])


@pytest.mark.parametrize("document", BAD, ids=str)
def test_both_refuse(document):
    assert not Draft7Validator(SHIPPED).is_valid(document)
    with pytest.raises(InputError):
        make_swarm(document)


def test_it_accepts_what_provision_writes():
    keyed, _ = with_new_keys(make_swarm(STARTER))
    assert Draft7Validator(SHIPPED).is_valid(public_document(keyed))
