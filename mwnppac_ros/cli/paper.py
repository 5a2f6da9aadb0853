"""Reproduce the paper: write its figures into a folder, and print its numbers beside ours."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from mwnppac_ros.cli.output import check_new, point, table
from mwnppac_ros.common.errors import Location, writing

if TYPE_CHECKING:
    from mwnppac_ros.paper.results import Reproduction

EXAMPLE = "mwnppac paper figures"
_WEIGHTS = "weights.json"

Row = tuple[str, str, str, bool]
"""A result, the paper's version, ours, and whether they agree."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument("--seed", type=int, default=0, help="draws the weights of step 0")
    parser.add_argument("--force", action="store_true", help="replace output files that exist")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.paper.figures import FIGURES
    from mwnppac_ros.paper.results import PARTNER, reproduce, settling_step
    from mwnppac_ros.viewing.drawing import style

    folder: Path = arguments.folder
    if folder.exists() and not folder.is_dir():
        raise Location(folder).error("is not a folder", "Choose another name.")
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name in (*FIGURES, _WEIGHTS):
        check_new(folder / name, force=arguments.force)

    paper = reproduce(arguments.seed)
    for name, draw in FIGURES.items():
        with style(), writing(folder / name):
            draw(paper).savefig(folder / name)
    with writing(folder / _WEIGHTS):
        (folder / _WEIGHTS).write_text(_weights(paper))

    rows = _comparison(paper)
    lines = [(*texts, "yes" if same else "NO") for *texts, same in rows]
    print(table(("result", "the paper", "here", "same"), lines))
    missed = abs(paper.overheard - paper.played.states[1, PARTNER]).max()
    print(
        f"\nThe five agents are within 0.001 of the average from step "
        f"{settling_step(paper.played.states, 1e-3):,}.\n"
        "The paper finds that one message does not give a state away. A period of them does:\n"
        f"agent 2 computes agent 3's x(1) from steps 1 to 5, with an error of {missed:.0e}.\n"
        f"\nWrote into {folder}: {', '.join((*FIGURES, _WEIGHTS))}"
    )
    return 0 if all(same for *_, same in rows) else 1


def _comparison(paper: "Reproduction") -> list[Row]:
    import numpy as np
    from numpy.typing import ArrayLike

    from mwnppac_ros.paper import results as source

    def vector(name: str, printed: tuple[float, ...], ours: ArrayLike) -> Row:
        theirs, here = point(printed, 2), point(np.asarray(ours).tolist(), 2)
        return name, theirs, here, theirs == here

    def zero(name: str, claim: str, values: ArrayLike, limit: float = 1e-12) -> Row:
        largest = float(np.abs(values).max())
        return name, claim, f"to {largest:.0e}", largest < limit

    first, second, schedule = paper.played, paper.other_played, paper.run.schedule
    last, apart = first.states[-1], float(np.ptp(paper.clusters[-1], axis=0).max())
    steps = range(1, 1 + schedule.cycle)
    ranks = {int(np.linalg.matrix_rank(schedule.weight(k, e))) for k in steps for e in source.EDGES}
    heard = [y - second.messages[e] for e, y in first.messages.items() if source.CURIOUS in e]
    other = paper.other_run.starts[source.PARTNER]
    return [
        vector("relation that leaks unlifted", source.PRINTED_RELATION, paper.relation),
        ("fixed semi-definite weight", "clusters", f"agents stay {apart:.2f} apart", apart > 0.01),
        ("rank after step 0", "2", ", ".join(map(str, sorted(ranks))), ranks == {2}),
        vector("lifted average, at agent 1", source.PRINTED_AVERAGE, last[0]),
        zero("the agents' last states", "agree", np.ptp(last, axis=0), 1e-5),
        vector("agent 3's other start", source.PRINTED_OTHER_START_OF_3, other),
        zero("both runs from step 1", "coincide", first.states[1:] - second.states[1:]),
        zero("agent 2's messages in both", "are equal", heard),
    ]


def _weights(paper: "Reproduction") -> str:
    """Return each run's x(0) and A_ij(0), with agents numbered as in the paper."""
    from mwnppac_ros.paper.results import SIGMA

    runs = {
        name: {
            "x(0)": run.starts.tolist(),
            "A(0)": {
                f"{i + 1}-{j + 1}": (w / SIGMA).tolist() for (i, j), w in run.openings.items()
            },
        }
        for name, run in (("first", paper.run), ("second", paper.other_run))
    }
    return json.dumps({"sigma": SIGMA, **runs}, indent=1) + "\n"
