import json

import matplotlib
import numpy as np
import pytest

from mwnppac_ros.paper import figures as paper_figures
from mwnppac_ros.paper import results as paper


def test_it_writes_the_figures_and_matches_the_papers_numbers(mwnppac, tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "text.usetex", True)  # A user's, to be set aside.
    folder = tmp_path / "new" / "figures"
    code, out, _ = mwnppac("paper", folder)
    assert code == 0
    assert out.count("(0.34, 0.39, 0.50, 0.44, 0.41, 0.63)") == 2
    assert [path.read_bytes()[:4] for path in folder.glob("*.png")] == [b"\x89PNG"] * 6

    # The paper's own update, on the weights as written, takes both starts to one x(1).
    written, firsts = json.loads((folder / "weights.json").read_text()), []
    for run in (written["first"], written["second"]):
        start = np.array(run["x(0)"])
        firsts.append(start.copy())
        for edge, weight in run["A(0)"].items():
            i, j = (int(agent) - 1 for agent in edge.split("-"))
            flow = written["sigma"] * np.array(weight) @ (start[j] - start[i])
            firsts[-1][[i, j]] += flow, -flow
    assert written["first"]["x(0)"] != written["second"]["x(0)"]
    assert firsts[0] == pytest.approx(firsts[1], abs=1e-12)


def test_a_number_that_differs_fails_the_command(mwnppac, tmp_path, monkeypatch):
    monkeypatch.setattr(paper_figures, "FIGURES", {})
    monkeypatch.setattr(paper, "PRINTED_AVERAGE", (0.35, *paper.PRINTED_AVERAGE[1:]))
    code, out, _ = mwnppac("paper", tmp_path, "--seed", 1)
    assert (code, out.count("NO")) == (1, 1)


def test_what_the_examples_give_away():
    result = paper.reproduce(seed=2)
    assert result.overheard == pytest.approx(result.played.states[1, paper.PARTNER], abs=1e-12)
    assert result.related == pytest.approx(paper.STARTS[:, paper.REAL] @ result.relation)
    first, second, third = result.clusters[-1].T
    assert np.ptp(first + second) < 1e-6 < 0.1 < min(np.ptp(first), np.ptp(third))


def test_nothing_is_overwritten(mwnppac, tmp_path):
    (tmp_path / "states.png").write_text("mine")
    for folder, complaint in ((tmp_path, "--force"), (tmp_path / "states.png", "not a folder")):
        code, _, err = mwnppac("paper", folder)
        assert code == 2
        assert complaint in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
