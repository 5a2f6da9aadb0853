"""The one channel that repeats parcels until they are acknowledged."""

import random

import pytest

from mwnppac_ros.protocol.links.channel import Channel, parts_of
from mwnppac_ros.protocol.links.handshake import LinkKeys
from mwnppac_ros.protocol.links.link import Link


def channel(round_trip=0.002, **options):
    link = Link("a", "b", LinkKeys(*[bytes(32)] * 3), clear=False)
    link.note_round_trip(round_trip)
    return Channel(link, **options)


def held(data):
    return parts_of(data)[1:]


def test_a_parcel_is_repeated_until_it_is_acknowledged():
    a, b = channel(), channel(ack_delay=0.04)
    assert not a.due(0)
    a.put("key", b"one")
    assert a.due(0)
    lost = a.pack(1, 0)
    assert (a.due(0.09), a.due(0.1)) == (False, True)
    assert b.unpack(2, a.pack(2, 0.1), 0.1) == held(lost) == [b"one"]
    assert (b.due(0.13), b.due(0.15)) == (False, True)
    assert a.unpack(1, b.pack(1, 0.15), 0.15) == []
    assert not any(end.due(99) or end.busy for end in (a, b))


def test_on_a_slow_link_it_waits_for_the_round_trip():
    a = channel(round_trip=0.4)
    a.put("key", b"one")
    a.pack(1, 0)
    assert (a.due(0.59), a.due(0.61)) == (False, True)


def test_an_acknowledgement_does_not_cover_the_parcel_that_took_the_place():
    a, b = channel(), channel()
    a.put("key", b"old")
    b.unpack(1, a.pack(1, 0), 0)
    a.put("key", b"new")
    a.pack(2, 0)
    a.unpack(1, b.pack(1, 0), 0)
    assert a.parcels == {"key": b"new"}


def test_a_silent_neighbour_gets_slow_repeats_until_it_speaks():
    a, sent = channel(), []
    a.put("key", b"one")
    for now in (eighth / 8 for eighth in range(33)):
        if a.due(now):
            a.pack(len(sent) + 1, now)
            sent.append(now)
    assert sent == [*(eighth / 8 for eighth in range(9)), 2, 3, 4]
    assert not a.busy
    a.unpack(1, channel().pack(1, 4), 4)
    assert a.due(4.125)


def test_a_limit_and_a_pace_hold_parcels_back():
    a, b = channel(pace=0.05, limit=5), channel()
    for key, data in enumerate([b"larger", b"bb", b"cc"]):
        a.put(key, data)
    assert (b.unpack(1, a.pack(1, 0), 0), a.sent_all) == ([b"larger"], False)
    a.unpack(1, b.pack(1, 0), 0)
    assert (held(a.pack(2, 0.04)), a.sent_all) == ([], False)
    assert (held(a.pack(3, 0.05)), a.sent_all) == ([b"bb", b"cc"], True)


@pytest.mark.parametrize("seed", range(20))
def test_the_newest_parcel_of_each_key_arrives_last_under_loss_and_reordering(seed):
    rng = random.Random(seed)
    ends = channel(limit=rng.choice([2, 5, 99]), pace=rng.choice([0, 0.05])), channel()
    given, taken, flying = {}, {}, []
    for counter in range(1, 1500):
        now = counter / 100
        if counter < 200 and rng.random() < 0.3:
            key = rng.randrange(6)
            given[key] = counter
            ends[0].put(key, bytes([key, counter]))
        for side, end in enumerate(ends):
            if end.due(now) and (data := end.pack(counter, now)) and rng.random() < 0.6:
                flying.append((now + rng.uniform(0, 0.3), 1 - side, counter, data))
        for _, side, number, data in sorted(each for each in flying if each[0] <= now):
            for key, value in ends[side].unpack(number, data, now):
                assert value >= taken.get(key, 0)
                taken[key] = value
        flying = [each for each in flying if each[0] > now]
    assert taken == given
    assert not ends[0].parcels
