"""A poor link is bypassed and keeps its mask, and a slow one stretches the timeouts."""

from itertools import groupby

import numpy as np
import pytest
from protocol_campaign import STALE_ALLOWED

from mwnppac_ros.protocol.links.quality import Trouble
from mwnppac_ros.protocol.messages import Kind, Masked, Tick
from support.protocol.figures import POOR_LINKS, lossy, small_frames_only, stale_share, started
from support.protocol.network import Network, provisioned, running
from support.protocol.watch import no_secret_used_twice, remembered_signatures

EDGE = ("r1", "r2")


@pytest.fixture(autouse=True)
def _quick_signatures():
    with remembered_signatures():
        yield


def bypassed(network):
    return [network.swarm.edges[number] for number in network.agents["r1"].verdict.bypassed]


def ticks(network):
    return [message for message in network.tape if isinstance(message, Tick)]


@pytest.mark.parametrize("roster", ["fixed", "stand_in", "elastic"])
@pytest.mark.parametrize("kind", POOR_LINKS)
def test_one_poor_link_hardly_holds_the_tree_up_and_takes_no_mask_away(kind, roster):
    network = started("five", aggregation="tree", roster=roster, rate=5)
    network.spoil(EDGE, kind(network))
    with no_secret_used_twice():
        assert stale_share(network, 15) <= STALE_ALLOWED
    assert bypassed(network) == [EDGE]
    assert {(t.roster, t.unused == t.bypassed) for t in ticks(network)} == {(network.names, True)}
    network.spoil(EDGE, None)
    assert network.run_until(lambda: not bypassed(network), within=7)
    assert network.run_until_published(network.names, within=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_link_that_is_lossy_from_the_start_opens_within_seconds(seed):
    network = Network(*provisioned("triangle", aggregation="tree"), seed=seed)
    network.spoil(EDGE, lossy(network))
    network.start(*network.names)
    assert network.run_until_published(network.names, within=10)


def test_a_link_that_drops_large_frames_is_not_taken_back_for_its_small_ones():
    network = started("triangle", aggregation="tree")
    network.spoil(EDGE, small_frames_only(network))
    network.run(15)
    assert [edges for edges, _ in groupby(tick.bypassed for tick in ticks(network))] == [(), (0,)]
    assert network.agents["r1"].poor_links == {"r2": Trouble.LOSES}


def test_each_relapse_doubles_the_time_until_a_link_is_taken_back():
    network, took = started("triangle", aggregation="tree", rate=2), []
    for _ in range(3):
        network.spoil(EDGE, lambda _: True)
        network.run(1.5)
        network.spoil(EDGE, None)
        mended = network.now
        assert network.run_until(lambda: not bypassed(network), within=8)
        took.append(network.now - mended)
    assert took == pytest.approx([1.8, 3.3, 6.3], abs=0.35)


def test_links_that_lose_a_fifth_are_not_poor():
    network = started("wheel", aggregation="tree")
    network.loss = 0.2
    network.run(10)
    assert not any(tick.unused for tick in ticks(network))


def test_a_poor_link_with_no_good_way_around_it_stays_in_use_and_is_blamed():
    network = started("ring", aggregation="tree")
    for edge in (EDGE, ("r3", "r4")):
        network.spoil(edge, small_frames_only(network))
    network.run(6)
    assert bypassed(network) == []
    blame = network.agents["r5"].hindrance(network.clock("r5"))
    assert blame == f"the link between r1 and r2 {Trouble.LOSES}"


def test_a_robot_whose_other_edge_is_bypassed_stays_hidden_from_its_one_neighbour():
    """r1 knows the mask of its own edge to r2, and takes that off r2's sum."""
    network = running("triangle", aggregation="tree", links="clear")
    network.spoil(("r2", "r3"), lambda _: True)
    assert network.run_until(lambda: bypassed(network), within=2)
    network.run(0.5)
    runner, errors = network.agents["r1"].epochs, []
    for _ in range(30):
        network.tape.clear()
        network.run(0.2)
        sent = next(
            m for m in network.tape if isinstance(m, Masked) and m[:2] == (Kind.STATE, "r2")
        )
        own = runner._aggregation._openings.mask(sent.epoch, (runner.neighbours.links["r2"],))
        errors.append(np.frombuffer(sent.y)[:3] + own[0] - network.position("r2"))
    method = network.swarm.protocol.method
    one_mask = method.mask_scale * np.sqrt(2 * method.virtual_dimensions)
    assert np.std(errors) == pytest.approx(one_mask, rel=0.25)


@pytest.mark.parametrize("aggregation", ["tree", "consensus"])
@pytest.mark.parametrize(
    ("roster", "unused", "masked"),
    [
        ("fixed", (0, 4), (0,)),
        ("elastic", (0, 4, 7), (7,)),
        ("fixed", (), (0,)),
        ("fixed", (0, 4, 5), (0, 4, 5)),
        ("fixed", (8,), (8,)),
    ],
    ids=["a mask dropped", "r2 exposed", "still in use", "r2 cut off", "no such edge"],
)
def test_a_lying_clock_is_refused(aggregation, roster, unused, masked):
    network = running(roster=roster, aggregation=aggregation)
    assert [k for k, edge in enumerate(network.swarm.edges) if "r2" in edge] == [0, 4, 5]
    network.announce(network.tick_for(network.names, clock="r1", unused=unused, bypassed=masked))
    network.run(0.002)
    assert network.dropped()["refused"] == 4


def test_no_robot_gives_up_a_mask_on_the_clocks_word_alone():
    """The swarm could spare the edge r2-r3, but its ends know that it works."""
    network = running(roster="elastic", aggregation="tree")
    tick = network.tick_for(network.names, clock="r1", unused=(4,))
    network.announce(tick)
    network.run(0.002)
    assert {n for n, agent in network.agents.items() if agent.dropped["refused"]} == {"r2", "r3"}
    assert tick.epoch not in {p.estimate.epoch for p in network.run(2)}


def test_the_papers_opening_is_never_bypassed():
    network = running(opening="paper")
    network.announce(network.tick_for(network.names, clock="r1", unused=(0,), bypassed=(0,)))
    network.run(0.002)
    assert network.dropped()["refused"] == 4


@pytest.mark.parametrize("roster", ["fixed", "elastic"])
def test_a_neighbour_that_lies_about_its_links_takes_no_mask_away(roster, monkeypatch):
    """r2 calls two good links poor and broken, as if to leave r3 with the hub alone."""
    network = running(roster=roster, aggregation="tree")
    announcements = network.agents["r2"]._announcements
    say = announcements.say
    poor = {name: (network.agents[name].epochs.session, Trouble.LOSES) for name in ("r3", "r5")}
    monkeypatch.setattr(
        announcements, "say", lambda own: say(own._replace(poor=poor, broken=("r3", "r5")))
    )
    assert len(network.run(4)) > 90
    assert bypassed(network) == [("r2", "r3"), ("r2", "r5")]
    assert {(t.roster, t.unused == t.bypassed) for t in ticks(network)} == {(network.names, True)}


def test_a_bypass_does_not_outlive_the_keys_that_it_rests_on():
    network = running(aggregation="tree")
    network.spoil(("r2", "r3"), lambda _: True)
    assert network.run_until(lambda: bypassed(network), within=2)
    network.start("r3")
    assert network.run(4)[5:] == []
    assert network.agents["r1"].verdict.waiting == "waiting: the link between r2 and r3 is not up"
    network.spoil(("r2", "r3"), None)
    assert network.run_until_published(network.names, within=1)


def test_fifty_robots_get_centroids_at_a_fifth_of_a_second_for_each_hop():
    network = Network(*provisioned(50, aggregation="tree"))
    network.latency, network.overheard = 0.2, False
    network.start(*network.names)
    assert network.run_until_published(network.names, within=7)
    assert {p.name for p in network.run(2.1)} == set(network.names)
    assert network.published[-1].estimate.epoch_time == pytest.approx(2.2, abs=0.05)


def test_timeouts_follow_the_round_trip_up_and_down_again():
    network = running("ring", aggregation="tree")
    for latency in (0.4, 0.001):
        network.latency = latency
        network.run(5)
        trips = [agent.epochs.round_trip for agent in network.agents.values()]
        assert trips == pytest.approx([2 * latency] * 5, rel=0.15, abs=0.002)
        assert network.run_until_published(network.names, within=0.3 + 8 * latency)
