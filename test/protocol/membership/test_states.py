"""Every transition of membership, and the states through which real agents go."""

from itertools import groupby

import pytest

from mwnppac_ros.protocol.membership.states import (
    Attendance,
    LinkEvent,
    LinkState,
    Presence,
    PresenceEvent,
)
from support.protocol.network import running

DOWN, SYNCING, UP = LinkState
PRESENT, AWAITED, MISSING, RECOVERING = Presence
FAILS, WORKS, CONFIRMED = PresenceEvent


@pytest.mark.parametrize(
    ("state", "after_beat"), [(DOWN, SYNCING), (SYNCING, SYNCING), (UP, UP)], ids=str
)
def test_only_a_complete_beat_brings_a_link_up_and_only_silence_down(state, after_beat):
    assert state.after(LinkEvent.BEAT) is after_beat
    assert state.after(LinkEvent.COMPLETE_BEAT) is UP
    assert state.after(LinkEvent.SILENCE) is DOWN


@pytest.mark.parametrize(
    ("way", "after_each_event"),
    [
        ([], [AWAITED, PRESENT, PRESENT]),
        ([FAILS], [AWAITED, PRESENT, MISSING]),
        ([FAILS, CONFIRMED], [MISSING, RECOVERING, MISSING]),
        ([FAILS, CONFIRMED, WORKS], [MISSING, RECOVERING, PRESENT]),
    ],
    ids=[state.name for state in Presence],
)
def test_each_event_in_each_state_of_presence(way, after_each_event):
    for event, expected in zip(PresenceEvent, after_each_event, strict=True):
        attendance = Attendance()
        for earlier in way:
            attendance.note("r1", earlier, 0.0)
        assert attendance.note("r1", event, 1.0)[0] is expected
        assert attendance.left_out == ({"r1"} if expected in (MISSING, RECOVERING) else set())
        assert attendance.is_settled == (expected in (PRESENT, MISSING))


def test_the_time_runs_from_the_last_change_of_state():
    attendance = Attendance()
    events = FAILS, FAILS, WORKS, FAILS, CONFIRMED, WORKS, WORKS
    times = [attendance.note("r1", event, at)[1] for at, event in enumerate(events)]
    assert times == [0, 0, 2, 3, 4, 5, 5]


def test_an_edge_that_breaks_and_mends_goes_through_every_presence():
    network = running("five", roster="elastic", opening="paper")  # With it, no edge is bypassed.
    agent, links, edges = network.agents["r2"], [], []
    for cut in (1, 0):
        network.cuts["r2", "r3"] = network.cuts["r3", "r2"] = cut
        for _ in range(60):
            network.run(0.05)
            links.append(agent.liveness._peers["r3"].state(network.clock("r2")))
            edges.append(agent._roll._edges.states.get("r3", [PRESENT])[0])
    assert [state for state, _ in groupby(links) if state is not SYNCING] == [UP, DOWN, UP]
    assert [state for state, _ in groupby(edges)] == [*Presence, PRESENT]
