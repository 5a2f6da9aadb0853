"""Attack the low bits of masked states in every mode, on the product and on planted bugs."""

import argparse
import sys
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import networkx as nx

from mwnppac_ros.audit.low_bits import AttackResult, Trick, attack_low_bits
from mwnppac_ros.consensus import aggregation
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.epochs import runner
from support.swarms import make_swarm, on_graph

EPOCHS = 500
MODES = {
    "rank 2": {},
    "all": {"directions_per_step": "all"},
    "paper's gains": {"gains": "paper"},
    "tree": {"aggregation": "tree"},
}
_FLOWS = [(aggregation, "snap_flows")]
BUGS = {Trick.TRAILING_ZEROS: [*_FLOWS, (runner, "snap_values")], Trick.POWER_OF_TWO: _FLOWS}
"""What each attack feeds on: no rounding at all, or that of the values alone."""


@contextmanager
def planted(trick):
    with ExitStack() as stack:
        for module, name in BUGS.get(trick, ()):
            stack.enter_context(patch.object(module, name, lambda numbers, grid: numbers))
        yield


def play(mode, seeds, epochs=EPOCHS):
    """Return each attack's score over all of `seeds`."""
    swarm = make_swarm(on_graph(nx.cycle_graph(3), protocol=MODES[mode]))
    runs = [
        attack_low_bits(swarm, epochs=epochs, entropy=KeyStream(f"{mode} {seed}".encode()))
        for seed in seeds
    ]
    return {
        scores[0].attack: AttackResult(
            attack=scores[0].attack,
            games=sum(score.games for score in scores),
            won=sum(score.won for score in scores),
            candidates=scores[0].candidates,
        )
        for scores in zip(*runs, strict=True)
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="for the product; a bug gets two")
    seeds, wrong = range(parser.parse_args().seeds), 0
    for mode in MODES:
        sound = play(mode, seeds)
        for trick in Trick:
            with planted(trick):
                bug = play(mode, range(2))[trick]
            score = sound[trick]
            wrong += score.leaks or not bug.leaks
            print(
                f"{mode}, {trick}: {score.won} of {score.games} won, where chance wins "
                f"{score.games / score.candidates:.1f}; with the bug {bug.won} of {bug.games}",
                flush=True,
            )
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
