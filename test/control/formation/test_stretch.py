"""By default the brake is shorter than the spacing, so nobody drives into a robot that fails."""

import pytest

from mwnppac_ros.audit.check.review import review
from mwnppac_ros.bundles.bundle import load_bundle
from support import missions
from support.closed_loop import ClosedLoop, formation, grid, shaped
from support.swarms import make_swarm


def column(spacing, **keys):
    return formation([(k * spacing, 0) for k in range(4)], (7, 0), **keys)


def stretch_of(document):
    return make_swarm(document).with_speeds().stretch


def warned(document):
    return "stretch" in [caution.setting for caution in review(make_swarm(document)).cautions]


def test_it_follows_the_closest_pair_in_coarse_steps():
    spacings = [0.4, 0.75, 0.8, 0.9, 1.0, 1.2, 1.3, 1.7, 1.8, 50]
    expected = [0.3, 0.3, 0.45, 0.45, 0.7, 0.7, 1.0, 1.0, 1.5, 1.5]
    assert [stretch_of(column(spacing)) for spacing in spacings] == expected
    assert stretch_of(column(1.5, radius=0.45)) == 0.45
    assert stretch_of(shaped(grid(4), {"wide": {"grid": 3}, "row": {"line": 0.8}})) == 0.45


def test_fast_robots_get_a_shorter_one_unless_the_file_sets_their_speed():
    fast = column(1.07, max_speed=1, drive="differential")
    assert (stretch_of(fast), warned(fast)) == (0.45, False)
    loop = ClosedLoop(fast, delay=0.2).run(4)
    loop.cores["r3"].hold(True)
    assert loop.run(4).world.collisions == 0
    ordered = fast | {"cruise_speed": 0.85}
    assert (stretch_of(ordered), warned(ordered)) == (0.7, True)


def test_slots_that_owners_keep_are_taken_to_be_a_metre_apart():
    assert stretch_of(shaped(grid(4), {"wide": {"grid": 3}, "own": "private"})) == 0.7


def test_bundles_get_the_default_or_the_files_own(bundles):
    assert load_bundle(bundles(column(0.8))["r0"]).swarm.with_speeds().stretch == 0.45
    assert load_bundle(bundles(column(0.8) | {"stretch": 1.5})["r0"]).swarm.stretch == 1.5


def test_check_warns_of_one_that_allows_contact():
    assert warned(column(0.8) | {"stretch": 1.5})
    assert warned(column(0.4))
    assert not warned(column(0.8))
    assert not warned(column(0.8, avoid=True) | {"stretch": 1.5})


@pytest.mark.parametrize(("keys", "collides"), [({}, False), ({"stretch": 1.5}, True)])
def test_those_behind_stop_short_of_a_stuck_robot(keys, collides):
    loop = ClosedLoop(column(0.8, each={3: {"stuck": True}}, drive="differential") | keys).run(8)
    assert bool(loop.world.collisions) == collides


@pytest.mark.parametrize("seed", [0, 4, 8])
def test_nothing_collides_when_one_robot_fails(seed):
    assert missions.mishap(seed).world.collisions == 0


def test_a_healthy_journey_takes_at_most_a_tenth_longer():
    assert missions.tight_journey(4, 0.2, 0.5, None) < 1.1 * missions.tight_journey(
        4, 0.2, 0.5, 1.5
    )
