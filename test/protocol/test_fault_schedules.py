"""A quick share of the fault campaign, and proof that it notices bugs."""

from collections import Counter

import fault_campaign
import pytest

from mwnppac_ros.protocol.epochs import runner
from mwnppac_ros.protocol.epochs.aggregations import TreeEpoch
from mwnppac_ros.protocol.epochs.epoch import Epoch
from mwnppac_ros.protocol.epochs.openings import Openings
from mwnppac_ros.protocol.links import channel, link
from mwnppac_ros.protocol.links.neighbours import Neighbours
from mwnppac_ros.swarm.graphs import components
from mwnppac_ros.swarm.model import Swarm
from support.protocol.faults import FAULTS, ScheduleFailedError, lost_batches, run_schedule

QUICK_SHARE = range(40)
FOR_RARE_BUGS = range(200)
WITH_THE_TREE = [seed for seed in QUICK_SHARE if seed % 4 >= 2]


def test_a_quick_share_of_the_schedules():
    totals = sum((run_schedule(seed)[0] for seed in QUICK_SHARE), Counter())
    assert totals.keys() >= {fault.__name__ for fault in (*FAULTS, lost_batches)}
    assert totals["centroids during faults"] > 500
    assert totals["centroids of a subset"] > 20
    assert min(totals["ticks without an edge"], totals["ticks that bypass an edge"]) > 0
    assert totals["schedules that lost a batch"] > totals["schedules with tree"] / 2
    assert min(totals["batches lost"], totals["batches asked for"]) > 100
    assert totals["ticks with a returning robot"] > 0


def test_a_seed_gives_the_same_run_again():
    assert run_schedule(3) == run_schedule(3) != run_schedule(5)


def a_repeat_counts_as_the_current_step(monkeypatch):
    receive = Epoch.receive

    def careless(self, link, message, data, now):
        step = max(message.step, self.step)
        return receive(self, link, message._replace(step=step), data, now)

    monkeypatch.setattr(Epoch, "receive", careless)


def robots_trust_the_clocks_roster(monkeypatch):
    def impossible(swarm, roster, without, unused, bypassed):
        return "apart" * (len(components(roster, swarm.edges_in_use(unused))) > 1)

    monkeypatch.setattr(runner, "objection", impossible)


def a_repeat_keeps_its_nonce(monkeypatch):
    seal = Epoch._seal

    def thrifty(self, kind, step, index, stamp):
        self._links[index].sent -= 1
        return seal(self, kind, step, index, stamp)

    monkeypatch.setattr(Epoch, "_seal", thrifty)


def masks_ignore_the_epoch(monkeypatch):
    monkeypatch.setattr(
        link.Link, "draw_masks", lambda self, epoch, plan: link.KeyStream(self._masks)
    )


def batches_ignore_their_number(monkeypatch):
    monkeypatch.setattr(link.Link, "draw_batch", lambda self, first: link.KeyStream(self._masks))


def a_lost_batch_is_done_without(monkeypatch):
    mask = Openings.mask

    def careless(self, epoch, links):
        batch = self._batch(epoch)
        have = tuple(link for link in links if link in batch.received)
        return mask(self, epoch, have if len(have) > 1 and batch.sent else links)

    monkeypatch.setattr(Openings, "mask", careless)
    monkeypatch.setattr(TreeEpoch, "means", property(lambda self: self.aggregator.state[:-1]))


def an_old_opening_stands_in_for_a_lost_one(monkeypatch):
    mask = Openings.mask

    def thrifty(self, epoch, links):
        taken, batch = mask(self, epoch, links), self._batch(epoch)
        is_lost = batch.first and taken is None and all(link in batch.sent for link in links)
        return mask(self, epoch - self._epochs, links) if is_lost else taken

    monkeypatch.setattr(Openings, "mask", thrifty)


def a_returning_robot_puts_its_position_in(monkeypatch):
    inputs = runner.inputs
    monkeypatch.setattr(runner, "inputs", lambda table, own: inputs(table, own._replace(weight=1)))


def the_quorum_counts_returning_robots(monkeypatch):
    monkeypatch.setattr(Swarm, "quorum", 1)
    monkeypatch.setattr(Swarm, "least_roster", property(lambda s: max(3, len(s.names) // 2 + 1)))


def links_outlive_a_restart(monkeypatch):
    use = Neighbours.use
    monkeypatch.setattr(
        Neighbours, "use", lambda self, name, run: name in self.links or use(self, name, run)
    )


def a_lost_parcel_is_not_repeated(monkeypatch):
    pack = channel.Channel.pack

    def trusting(self, counter, now):
        data = pack(self, counter, now)
        for key in list(self._first_sent):
            self.discard(key)
        return data

    monkeypatch.setattr(channel.Channel, "pack", trusting)


def first(seed, seeds):
    """Save time by trying first a seed that is known to catch the bug."""
    return sorted(seeds, key=lambda other: other != seed)


@pytest.mark.parametrize(
    ("plant", "seeds", "complaint"),
    [
        (a_repeat_counts_as_the_current_step, first(4, QUICK_SHARE), "is wrong by"),
        (
            robots_trust_the_clocks_roster,
            first(123, FOR_RARE_BUGS[0::3]),
            "(?s)forbidden roster.*'fixed'",
        ),
        (
            robots_trust_the_clocks_roster,
            first(1, FOR_RARE_BUGS[1::3]),
            "(?s)forbidden roster.*'elastic'",
        ),
        (a_repeat_keeps_its_nonce, QUICK_SHARE, "key and nonce"),
        (masks_ignore_the_epoch, QUICK_SHARE, "opening weight"),
        (batches_ignore_their_number, WITH_THE_TREE, "opening weight"),
        (a_lost_batch_is_done_without, WITH_THE_TREE, "is wrong by"),
        (an_old_opening_stands_in_for_a_lost_one, first(11, WITH_THE_TREE), "opening weight"),
        (
            a_returning_robot_puts_its_position_in,
            first(20, QUICK_SHARE[2::3]),
            "is wrong by|cannot stand in",
        ),
        (the_quorum_counts_returning_robots, first(20, QUICK_SHARE[2::3]), "forbidden roster"),
        (links_outlive_a_restart, QUICK_SHARE, "did not resume"),
        (a_lost_parcel_is_not_repeated, first(98, FOR_RARE_BUGS), "did not resume"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, seeds, complaint):
    plant(monkeypatch)
    with pytest.raises(ScheduleFailedError, match=complaint):
        list(map(run_schedule, seeds))


def test_the_campaign_prints_the_command_that_replays_a_failure(monkeypatch, capsys):
    words = ["--seeds", "1", "--start", "4"]
    assert fault_campaign.main(words) == 0
    masks_ignore_the_epoch(monkeypatch)
    assert fault_campaign.main(words) == 1
    assert f"python test/fault_campaign.py {' '.join(words)}" in capsys.readouterr().out
