import json
import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest

from mwnppac_ros.audit.attack import Attack
from mwnppac_ros.audit.views import View, public_dynamics
from mwnppac_ros.consensus.draws import KeyStream
from mwnppac_ros.protocol.epochs.quantities import grid_of
from mwnppac_ros.simulation import in_process
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import DEMO, PAPER, on_graph, write_swarm


def attack_transcript(swarm, lines, coalition):
    """Attack with nothing but the lines that the coalition sent or received."""
    index, weights, messages = swarm.names.index, {}, defaultdict(list)
    for line in sorted(lines, key=lambda line: line["step"]):
        if {line["from"], line["to"]} & set(coalition):
            edge = index(line["from"]), index(line["to"])
            weights.setdefault(edge, np.array(line["weight"]))
            messages[edge].append(line["y"])
    attack = Attack(swarm.public())
    attack.watch(
        View(
            roster=swarm.names,
            dynamics=public_dynamics(swarm.public(), swarm.names),
            grid=grid_of(swarm.public()),
            starts={},
            results={},
            weights=weights,
            messages={edge: np.array(rows) for edge, rows in messages.items()},
        )
    )
    return attack.fixes()


@pytest.mark.parametrize("file", [PAPER, DEMO], ids=["paper", "demo"])
def test_a_transcript_misleads_one_neighbour_and_not_all_of_them(
    mwnppac, tmp_path, monkeypatch, file
):
    monkeypatch.setitem(
        in_process.InProcessSwarm.__init__.__kwdefaults__, "entropy", KeyStream(b"")
    )
    assert mwnppac("simulate", file, "--transcript", tmp_path / "run.jsonl")[0] == 0
    lines = [json.loads(line) for line in (tmp_path / "run.jsonl").read_text().splitlines()]
    swarm = load_swarm(file)
    for victim, neighbours in swarm.neighbours.items():
        truth = swarm.robots[victim].position
        for curious in neighbours:
            assert (
                math.dist(attack_transcript(swarm, lines, [curious])[victim].position, truth) > 1e3
            )
        assert math.dist(attack_transcript(swarm, lines, neighbours)[victim].position, truth) < 1e-6


def test_by_default_each_robot_attacks_alone_and_fails(mwnppac):
    code, out, _ = mwnppac("audit", DEMO, "--json", "--seed", 1)
    report = json.loads(out)
    assert (code, report["exposed"], len(report["findings"])) == (0, [], 30)
    for name, worst in report["robots"].items():
        against = [f["uncertainty"] or math.inf for f in report["findings"] if f["robot"] == name]
        assert worst["uncertainty"] == min(against) > 1e5
        assert worst["guess_error"] < 3
    assert mwnppac("audit", DEMO, "--json", "--seed", 1)[1] == out
    assert mwnppac("audit", DEMO, "--json", "--seed", 2)[1] != out


@pytest.mark.parametrize(
    ("options", "exposed"),
    [
        (["--coalition", "r3, r2"], ["r1"]),
        (["--leaves", "r1"], ["r1"]),
        (["--wiretap"], []),
        (["--within", "1e8"], ["r1", "r2", "r3", "r4", "r5"]),
        (["--epochs", 10**12, "--run", 3], ["r1", "r2", "r3", "r4", "r5"]),
    ],
)
def test_the_verdict_and_the_exit_code(mwnppac, options, exposed):
    code, out, _ = mwnppac("audit", PAPER, "--seed", 0, *options)
    assert [line.split()[0] for line in out.splitlines() if "EXPOSED" in line] == exposed
    assert code == bool(exposed)
    assert (
        json.loads(mwnppac("audit", PAPER, "--seed", 0, "--json", *options)[1])["exposed"]
        == exposed
    )


def test_an_outsider_reads_clear_links(mwnppac, tmp_path):
    file = write_swarm(tmp_path, on_graph(nx.cycle_graph(4), protocol={"links": "clear"}))
    code, out, _ = mwnppac("audit", file, "--wiretap", "--json", "--seed", 0)
    errors = [f["error"] for f in json.loads(out)["findings"] if not f["coalition"]]
    assert (code, len(errors)) == (1, 4)
    assert max(errors) < 1e-6


def test_it_says_what_was_run_and_what_was_extrapolated(mwnppac):
    code, out, _ = mwnppac("audit", PAPER, "--epochs", 864_000, "--run", 5, "--seed", 0)
    assert code == 0
    assert "Ran 5 epochs" in out
    assert "extrapolated to 864,000 epochs" in out
    assert "extrapolated" not in mwnppac("audit", PAPER, "--epochs", 5, "--seed", 0)[1]


def test_positions_that_a_file_lacks_are_made_up(mwnppac, tmp_path):
    file = write_swarm(tmp_path, {"robots": {"a": {}, "b": {"position": [1, 2]}, "c": {}}})
    assert "no position for a, c" in mwnppac("audit", file, "--seed", 0)[1]
    report = json.loads(mwnppac("audit", file, "--json", "--seed", 0)[1])
    assert report["made_up_positions"] == ["a", "c"]


@pytest.mark.parametrize("command", ["audit", "check"])
@pytest.mark.parametrize("form", [[], ["--json"]])
def test_no_position_or_slot_is_printed(mwnppac, tmp_path, command, form):
    robots = {
        f"r{k}": {"position": [731_942.5 + k, 648_213.5], "slot": [592_871.5 + k, 0]}
        for k in (1, 2, 3)
    }
    file = write_swarm(tmp_path, {"robots": robots})
    seed = ["--seed", 0] if command == "audit" else []
    _, out, err = mwnppac(command, file, "--coalition", "r1,r2", *seed, *form)
    printed = (out + err).replace(",", "").replace(".", "")
    assert "r3" in printed
    assert not any(digits in printed for digits in ("73194", "64821", "59287"))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--coalition", "r1,r22"], "Did you mean 'r2'"),
        (["--coalition", ""], "unknown robot"),
        (["--coalition", "r1,r2,r3,r4,r5"], "names every robot"),
        (["--leaves", "nobody"], "unknown robot"),
        (["--leaves", "r2"], "too few neighbours"),
        (["--epochs", 0], "--epochs"),
        (["--epochs", 10**400], "--epochs"),
        (["--run", -1], "--run"),
        (["--within", "nan"], "--within"),
        (["--within", 0], "--within"),
    ],
)
def test_bad_options(mwnppac, options, complaint):
    code, out, err = mwnppac("audit", PAPER, *options)
    assert (code, out) == (2, "")
    assert complaint in err


def test_a_swarm_too_large_to_audit_is_sent_to_check(mwnppac, tmp_path):
    file = write_swarm(tmp_path, {"robots": {f"r{k}": {} for k in range(201)}})
    code, _, err = mwnppac("audit", file)
    assert code == 2
    assert "mwnppac check" in err
