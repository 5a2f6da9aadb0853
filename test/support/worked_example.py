"""The tables of docs/how-it-works.md, from a real epoch. Run this file to write them again."""

import re
from pathlib import Path

import numpy as np

from mwnppac_ros.consensus.method import Method
from mwnppac_ros.consensus.planning import plan
from mwnppac_ros.consensus.run import Run

PAGE = Path(__file__).resolve().parents[2] / "docs" / "how-it-works.md"
TABLE = re.compile(r"(<!-- epoch: ([\w ]+) -->\n)(?:\|.*\n)*")
NAMES = ["r1", "r2", "r3"]
EDGES = ((0, 1), (0, 2), (1, 2))
VIRTUAL, REAL = slice(0, 3), slice(3, 6)


def result_of_the_page():
    """Run the page's own Python."""
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1], names)
    return names["positions"], names["result"]


def tables():
    positions, result = result_of_the_page()
    sent = {(m.step, NAMES.index(m.sender), NAMES.index(m.receiver)): m for m in result.transcript}

    def virtual(i):
        message = sent[0, i, (i + 1) % 3]
        return np.linalg.lstsq(message.weight[:, VIRTUAL], message.y, rcond=None)[0]

    def flow(step, i, j):
        return sent[step, j, i].y - sent[step, i, j].y

    states = [np.array([[*virtual(i), *positions[name]] for i, name in enumerate(NAMES)])]
    for step in range(result.steps):
        moves = [sum(flow(step, i, j) for j in range(3) if j != i) for i in range(3)]
        states.append(states[-1] + moves)
    np.testing.assert_allclose(states[-1][:, REAL], list(result.estimates.values()), atol=1e-6)

    # The tree's opening has the same rows for the real entries, and none for the virtual ones.
    real_rows = np.diag([0, 0, 0, 1, 1, 1])
    openings = {edge: real_rows @ sent[(0, *edge)].weight for edge in EDGES}
    schedule = plan(3, EDGES, Method(aggregation="tree"), 3)
    tree = list(Run(starts=states[0], openings=openings, schedule=schedule).steps())

    def by_robot(rows):
        return [*zip(NAMES, rows, strict=True), ("Mean", rows.mean(axis=0))]

    return {
        "lifted": _table("Robot", by_robot(states[0])),
        "matrix": _table("Row", enumerate(sent[0, 0, 1].weight, 1)),
        "opening": _table(
            "Step 0",
            [
                ("r1 sends r2", sent[0, 0, 1].y),
                ("r2 sends r1", sent[0, 1, 0].y),
                ("r1 adds", flow(0, 0, 1)),
                ("r2 adds", flow(0, 1, 0)),
            ],
        ),
        "masked": _table("Robot", by_robot(states[1])),
        "messages": _table("r1 sends in step", [(k, sent[k, 0, 1].y) for k in range(1, 6)]),
        "states": _table("r1 after step", enumerate(state[0] for state in states[1:])),
        "final": _table("Robot", zip(NAMES, states[-1], strict=True)),
        "tree": _table(
            "Message",
            [
                (f"Step {step}: {NAMES[i]} sends {NAMES[j]}", y[REAL])
                for step in (1, 2)
                for (i, j), y in zip(tree[step].edges, tree[step].sent, strict=True)
            ],
        ),
        "guess": _table(
            "What r2 works out",
            [
                ("r1's masked state", states[1][0, REAL]),
                ("less the mask that r2 knows", (states[1][0] - flow(0, 0, 1))[REAL]),
                ("r1's true position, for comparison", states[0][0, REAL]),
            ],
        ),
    }


def _table(corner, rows):
    rows = [[str(label), *(f"{round(x, 2) + 0:.2f}" for x in row)] for label, row in rows]
    header = [corner, *"abcxyz"[1 - len(rows[0]) :]]
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def rewritten(page):
    made = tables()
    return TABLE.sub(lambda found: found[1] + made[found[2]], page)


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text()))
