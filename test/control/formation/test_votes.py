"""Hidden votes: how often a sum loses a yes, and that the formation does not notice."""

from dataclasses import replace

import numpy as np
import pytest

from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.control.formation.manoeuvre import Phase
from mwnppac_ros.control.formation.votes import Ballot
from support.closed_loop import ClosedLoop, formation, ring, shaped
from support.swarms import make_swarm

QUESTIONS = [("too_short", "too_short_again"), ("unready", "unready_again")]


@pytest.mark.parametrize("tolerance", [1e-6, 1e-2])
def test_a_vote_is_heard_through_the_rounding_of_an_epoch(tolerance):
    ballot = Ballot(
        make_swarm(formation(ring(20)) | {"protocol": {"tolerance": tolerance}}),
        KeyStream(b"votes"),
    )

    def heard(yes):
        totals = (sum(ballot.vote(k < yes) for k in range(20)) + 20 * tolerance for _ in range(500))
        return np.mean([ballot.anyone(total) for total in totals])

    assert heard(0) == 0
    assert min(heard(1), heard(20)) > 0.9


@pytest.mark.parametrize(("protocol", "once_in"), [({}, 120), ({"tolerance": 1e-2}, 50)])
def test_a_sum_loses_a_yes_now_and_then_and_two_sums_hardly_ever_do(protocol, once_in):
    ballot = Ballot(make_swarm(formation(ring(20)) | {"protocol": protocol}), KeyStream(b"votes"))
    pairs = [(ballot.vote(True), ballot.vote(True)) for _ in range(30_000)]
    lost = np.mean([not ballot.anyone(total) for pair in pairs for total in pair])
    assert 1 / lost == pytest.approx(once_in, rel=0.15)
    assert np.mean([not ballot.anyone(*pair) for pair in pairs]) < 3 / once_in**2


def manoeuvres(change=lambda name, estimate: estimate):
    """Wheeled robots form up and change shape on the move, with estimates that `change` makes."""
    shapes = {"ring": {"circle": 1.0}, "row": {"line": 3.0}}
    loop = ClosedLoop(shaped(ring(3, 1.5), shapes, goal=(9, 0), drive="differential"))
    for name, core in loop.cores.items():

        def take(estimate, now, name=name, take=core.take_estimate):
            if estimate := change(name, estimate):
                take(estimate, now)

        core.take_estimate = take
    return loop


def trail_without(*sums):
    def lose(_, estimate):
        return replace(estimate, formation=estimate.formation._replace(**dict.fromkeys(sums, 0.0)))

    return np.array(manoeuvres(lose).run(3).order(2, shape="row").trail)


@pytest.mark.parametrize("sums", QUESTIONS)
def test_a_yes_that_is_lost_in_one_sum_changes_nothing_even_in_every_epoch(sums):
    usual = trail_without()
    assert np.array_equal(trail_without(sums[0]), usual)
    assert np.array_equal(trail_without(sums[1]), usual)
    assert np.abs(trail_without(*sums) - usual).max() > 0.1


def test_both_sums_of_a_question_are_hidden_by_separate_draws():
    seen = []
    manoeuvres(lambda _, estimate: seen.append(estimate.formation) or estimate).run(1)
    for sums in QUESTIONS:
        first, second = ([getattr(state, name) % 1 for state in seen] for name in sums)
        assert np.abs(np.subtract(first, second)).max() > 0.1


def test_a_robot_that_misses_the_deciding_epoch_sets_off_with_the_next():
    def set_off(missed):
        loop = manoeuvres(lambda name, e: None if (name, e.epoch) == ("r1", missed) else e)
        waiting = []
        for _ in range(60):
            controllers = loop.run(0.05).controllers.values()
            waiting.append([c.pace.manoeuvre.phase is not Phase.MOVING for c in controllers])
        return [np.flatnonzero(robot)[-1] + 1 for robot in np.transpose(waiting)]

    step, *others = set_off(None)
    assert others == [step, step]
    assert set_off(step - 2) == [step, step + 2, step]  # An epoch takes two steps.
