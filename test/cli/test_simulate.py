import json

import networkx as nx
import numpy as np
import pytest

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


@pytest.mark.parametrize("command", ["simulate", "demo"])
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
    code, out, err = mwnppac(command, path, "--json")
    assert (code, out) == (2, "")
    assert str(path) in err
    assert complaint in err
