import json

import networkx as nx
import numpy as np
import pytest

from support.closed_loop import formation, ring
from support.swarms import PAPER, PAPER_CENTROID, on_graph, write_swarm


def test_json_and_transcript_of_the_papers_example(mwnppac, tmp_path):
    code, out, err = mwnppac("simulate", PAPER, "--json", "--transcript", tmp_path / "t.jsonl")
    result = json.loads(out)
    assert (code, err, result["steps"]) == (0, "", 21)
    assert result["positions"]["r2"] == [0.24, 0.91, 0.95]
    assert list(result["centroids"].values()) == [pytest.approx(PAPER_CENTROID, abs=1e-6)] * 5

    lines = [json.loads(line) for line in (tmp_path / "t.jsonl").read_text().splitlines()]
    assert len({(line["step"], line["from"], line["to"]) for line in lines}) == len(lines) == 252
    assert all(set(line) == {"step", "from", "to", "weight", "y"} for line in lines)
    assert {np.linalg.matrix_rank(line["weight"]) for line in lines if line["step"]} == {2}
    # Each robot's position, plus what it received and less what it sent, is the centroid.
    flow = sum(np.array(m["y"]) * ((m["to"] == "r4") - (m["from"] == "r4")) for m in lines)
    assert result["positions"]["r4"] + flow[3:] == pytest.approx(PAPER_CENTROID, abs=1e-6)


@pytest.mark.parametrize(
    ("protocol", "steps"),
    [
        ({"directions_per_step": "all"}, 3),
        ({"directions_per_step": "all", "ring": False}, 5),
        ({"ring": True}, 11),
        ({"directions_per_step": 2}, 13),
        ({"links": "clear"}, 21),
        ({"steps_per_tick": 1}, 21),
        ({"virtual_dimensions": 5}, 29),
        ({"opening": "paper", "trusted": [["r1", "r2"]]}, 21),
    ],
)
def test_protocol_settings(mwnppac, tmp_path, protocol, steps):
    text = f"{PAPER.read_text()}protocol: {json.dumps(protocol)}\n"
    result = json.loads(mwnppac("simulate", write_swarm(tmp_path, text), "--json")[1])
    assert result["steps"] == steps
    assert list(result["centroids"].values()) == [pytest.approx(PAPER_CENTROID, abs=1e-6)] * 5


def test_the_trees_transcript_and_picture(mwnppac, tmp_path):
    file = write_swarm(tmp_path, f"{PAPER.read_text()}protocol: {{aggregation: tree}}\n")
    words = ("--json", "--transcript", tmp_path / "t.jsonl", "--plot", tmp_path / "epoch.png")
    result = json.loads(mwnppac("simulate", file, *words)[1])
    assert list(result["centroids"].values()) == [pytest.approx(PAPER_CENTROID, abs=1e-6)] * 5
    lines = [json.loads(line) for line in (tmp_path / "t.jsonl").read_text().splitlines()]
    assert (result["steps"], result["messages"]) == (len({m["step"] for m in lines}), len(lines))
    # What the leaf r4 sends up is its position, plus the openings it received, less those it sent.
    opened = [m for m in lines if m["step"] == 0]
    flow = sum(np.array(m["y"]) * ((m["to"] == "r4") - (m["from"] == "r4")) for m in opened)
    (up,) = [m["y"] for m in lines if m["step"] and m["from"] == "r4"]
    assert up[3:] == pytest.approx(result["positions"]["r4"] + flow[3:], abs=1e-5)
    assert (tmp_path / "epoch.png").read_bytes().startswith(b"\x89PNG")


def test_paper_mode_converges(mwnppac, tmp_path):
    text = f"{PAPER.read_text()}protocol: {{opening: paper, gains: paper, extent: 1}}\n"
    result = json.loads(mwnppac("simulate", write_swarm(tmp_path, text), "--json")[1])
    assert result["steps"] > 1000
    assert list(result["centroids"].values()) == [pytest.approx(PAPER_CENTROID, abs=1e-4)] * 5


def test_a_transcript_does_not_replace_a_file(mwnppac, tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("mine")
    code, _, err = mwnppac("simulate", PAPER, "--transcript", notes)
    assert (code, notes.read_text()) == (2, "mine")
    assert "--force" in err
    assert mwnppac("simulate", PAPER, "--transcript", notes, "--force")[0] == 0
    assert notes.read_text().startswith('{"step": 0')


@pytest.mark.parametrize("command", ["simulate", "simulate --duration 1", "demo"])
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"robots": {"r1": {}, "r2": {}, "r3": {}}}, "robots.r1: a simulation must know where"),
        ({"protocol": {"tolerance": 1e-12}}, "protocol: float64 cannot hold"),
        ({"gaol": [1, 2]}, "Did you mean 'goal'?"),
    ],
)
def test_a_file_that_cannot_run_is_refused(mwnppac, tmp_path, command, change, complaint):
    path = write_swarm(tmp_path, on_graph(nx.cycle_graph(3)) | change)
    code, out, err = mwnppac(*command.split(), path, "--json")
    assert (code, out) == (2, "")
    assert str(path) in err
    assert complaint in err


MOVING = formation(ring(3), goal=(1, 0), max_speed=1.0) | {"protocol": {"aggregation": "tree"}}


def test_the_closed_loop_repeats_by_its_seed_and_draws(mwnppac, tmp_path):
    words = "simulate", write_swarm(tmp_path, MOVING), "--duration", 4.5
    code, out, _ = mwnppac(*words, "--json", "--plot", tmp_path / "run.png")
    result = json.loads(out)
    assert (code, result["collisions"], result["rate"]) == (0, 0, pytest.approx(10, abs=0.3))
    assert result["positions"]["r0"] == pytest.approx([2, 0, 0], abs=0.05)
    assert max(result["distances"].values()) < 0.05
    assert (result["worst_error"] < 0.01, result["centroids_scored"] > 130) == (True, True)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    assert mwnppac(*words, "--json", "--seed", result["seed"])[1] == out

    on_mujoco = mwnppac(*words, "--seed", result["seed"], "--physics", "mujoco")[1]
    assert on_mujoco != mwnppac(*words, "--seed", result["seed"])[1]
    assert on_mujoco.endswith(f"--seed {result['seed']} repeats this run.\n")


def test_a_law_that_fails_fails_the_run(mwnppac, tmp_path):
    (tmp_path / "law.py").write_text(
        "from mwnppac_ros import ControlLaw\n"
        "class Law(ControlLaw):\n    def velocity(self, situation): situation.typo\n"
    )
    words = "--duration", 1, "--law", f"{tmp_path}/law.py:Law"
    code, _, errors = mwnppac("simulate", write_swarm(tmp_path, MOVING), *words)
    assert code == 1
    assert errors.endswith(
        "not steering: the control law raised AttributeError at law.py:3, for `typo`\n"
    )


def test_a_swarm_that_gets_no_centroid_fails_the_run(mwnppac, tmp_path):
    lost = MOVING | {"defaults": {"pose_noise": 0.5, "max_pose_error": 0.1}}
    code, _, errors = mwnppac("simulate", write_swarm(tmp_path, lost), "--duration", 1)
    assert (code, errors) == (1, "mwnppac: no centroid came from r0, r1, r2 in 60 s\n")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--duration", "1e9"], "is too long to hold in memory"),
        (["--duration", "inf"], "is too long to hold in memory"),
        (["--duration", "0"], "above zero"),
        (["--duration", "1", "--seed", "-1"], "seed: is not a whole number from 0 up"),
        (["--duration", "1", "--law", "absent.py:Law"], "absent.py: does not exist"),
        (["--duration", "1", "--plot", "run.txt"], ".png, .svg, .pdf, .gif"),
        (["--duration", "1", "--transcript", "t"], "--transcript: is only for a single epoch"),
        (["--seed", "0"], "--seed: is only for the closed loop. Drop it, or add --duration."),
        (["--physics", "mujoco"], "--physics: is only for the closed loop"),
    ],
)
def test_bad_options_are_refused(mwnppac, words, complaint):
    code, out, errors = mwnppac("simulate", PAPER, *words)
    assert (code, out) == (2, "")
    assert complaint in errors
