"""The section `averages` of a swarm file."""

import pytest

from mwnppac_ros.bundles.bundle import load_bundle
from mwnppac_ros.bundles.provision import provision, with_new_keys
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.shared_config import SharedConfig
from mwnppac_ros.swarm.loader import check_own_topics
from support.swarms import make_swarm

ROBOTS = "robots: {a: {}, b: {}, c: {}}\n"


def swarm_with(averages):
    return make_swarm(f"{ROBOTS}averages: {averages}\n")


def digest(averages):
    return SharedConfig(with_new_keys(swarm_with(averages), KeyStream(b""))[0]).settings_digest


def test_bundles_keep_the_averages(tmp_path):
    swarm = swarm_with("{near: {topic: scan, field: 'ranges[-3:]', tolerance: 1e-9}}")
    provision(swarm, tmp_path)
    assert load_bundle(tmp_path / "a").swarm.averages == swarm.averages
    assert swarm.averages["near"].path == ("ranges", slice(-3, None))


def test_robots_must_agree_on_the_averages_but_not_on_their_order():
    assert digest("{x: {topic: a}, y: {topic: b}}") == digest("{y: {topic: b}, x: {topic: a}}")
    assert digest("{x: {topic: a, field: f}}") != digest("{x: {topic: a, field: g}}")
    assert digest("{}") == digest("null") != digest("{x: {topic: a}}")


@pytest.mark.parametrize(
    ("averages", "words"),
    [
        ("[charge]", "must be a mapping"),
        ("{charge: battery_state}", "averages.charge: must be a mapping"),
        ("{charge: {field: percentage}}", "averages.charge: has no `topic`"),
        ("{charge: {topic: t, feild: x}}", "Did you mean 'field'"),
        ("{state-of-charge: {topic: t}}", "It names a topic"),
        ("{x: {topic: t, size: 37}}", "size: is out of range"),
        ("{x: {topic: t, tolerance: 0}}", "tolerance: is out of range"),
        ("{x: {topic: t, field: __class__}}", "Write names joined by"),
        ("{x: {topic: t, field: 'data.sum()'}}", "Write names joined by"),
        ("{x: {topic: t, field: 'data[1+1]'}}", "Write names joined by"),
        ("{" + ", ".join(f"x{k}: {{topic: t}}" for k in range(17)) + "}", "limit of 16"),
        ("{x: {topic: t}}\nprotocol: {tolerance: 1, extent: 100}", "too coarse for `averages`"),
    ],
)
def test_bad_averages_are_refused(averages, words):
    with pytest.raises(InputError, match=rf"swarm.yaml:\d: .*{words}"):
        swarm_with(averages)


def test_robots_on_one_network_may_not_share_the_topic_of_a_value():
    swarm = swarm_with("{speed: {topic: odom}, turn: {topic: odom}}")
    check_own_topics(swarm.robots.values(), swarm)
    swarm = swarm_with("{charge: {topic: /battery}}")
    with pytest.raises(InputError, match="shares the topic /battery"):
        check_own_topics(swarm.robots.values(), swarm)
