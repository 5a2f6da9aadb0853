"""Measure the product beside its floor and its peers, in one run. Use an idle machine."""

import argparse
import json
import os
import tempfile
from contextlib import AbstractContextManager, ExitStack
from dataclasses import asdict
from pathlib import Path

import lock_step
import numpy as np
import paillier_consensus
import product
import secret_sharing
from cases import Case, Result
from isolation import isolate
from matplotlib.figure import Figure
from timing import Contender

from mwnppac_ros.cli.output import note, table
from mwnppac_ros.common.files import installed_file

TREE, RANK_2, ALL = "mwnppac, tree", "mwnppac", "mwnppac, all"
PROTOCOLS = {TREE: product.TREE, RANK_2: {}, ALL: product.ALL}
# The word for --only, and the name.
CONTENDERS = {
    "floor": "floor",
    "tree": TREE,
    "mpyc": "MPyC",
    "rank2": RANK_2,
    "all": ALL,
    "metropolis": "Metropolis",
    "paper": "paper's gains",
    "paillier": "Paillier",
}
LARGE = 24
"""Above this many robots, one centroid of the slower contenders takes seconds."""
RATIOS = [
    (TREE, "MPyC"),
    (ALL, "MPyC"),
    (RANK_2, "MPyC"),
    (TREE, "Metropolis"),
    (ALL, "Metropolis"),
    (RANK_2, "Metropolis"),
]
# The title, the field, and the size of the title's unit.
COLUMNS = [
    ("steps", "steps", 1),
    ("median (ms)", "median", 1e-3),
    ("p99 (ms)", "p99", 1e-3),
    ("CPU (ms)", "cpu", 1e-3),
    ("packets", "packets", 1),
    ("on the wire (kB)", "size", 1e3),
    ("memory (MB)", "memory", 1e6),
]


def lengthen_the_lease(folder: Path) -> None:
    """Use the product's Fast DDS profile, with a lease that outlasts a contender's freeze."""
    lease = "<discovery_config><leaseDuration><sec>3600</sec></leaseDuration></discovery_config>"
    profile = installed_file("fastdds.xml").read_text()
    path = folder / "long_lease.xml"
    path.write_text(profile.replace("</rtps>", f"<builtin>{lease}</builtin></rtps>"))
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(path)


def start(name: str, case: Case, domain: int) -> AbstractContextManager[Contender]:
    if name in PROTOCOLS:
        return product.contender(name, case, domain, PROTOCOLS[name])
    if name == "MPyC":
        return secret_sharing.contender(case)
    return lock_step.contender(name, case, domain)


def compare(case: Case, names: list[str], turns: int, seconds: float) -> list[Result]:
    """Each ROS contender has a domain of its own."""
    timed = [name for name in names if name not in ("paper's gains", "Paillier")]
    with ExitStack() as stack:
        contenders = [stack.enter_context(start(name, case, k)) for k, name in enumerate(timed)]
        for turn in range(1, turns + 1):
            note(f"{case.robots} robots, turn {turn} of {turns}")
            for contender in contenders:
                contender.take_turn(seconds)
        results = [contender.result() for contender in contenders]
    if "paper's gains" in names and case.robots <= 5:
        with product.contender("paper's gains", case, len(timed), product.PAPER) as slow:
            slow.take_turn(seconds)
            results.append(slow.result())
    elif "paper's gains" in names and RANK_2 in timed:
        results.append(product.scaled_to_the_papers_gains(case, results[timed.index(RANK_2)]))
    if "Paillier" in names:
        results.append(paillier_consensus.run(case))
    return results


def figures(results: list[Result]) -> str:
    def cell(value: float | None, unit: float) -> str:
        if value is None:
            return "-"
        return f"{value / unit:,.{1 if unit != 1 and value / unit < 100 else 0}f}"

    rows = [
        [
            str(r.robots),
            r.name,
            *(cell(getattr(r, f), unit) for _, f, unit in COLUMNS),
            str(r.samples or "scaled"),
        ]
        for r in results
    ]
    return table(["robots", "per centroid", *(title for title, _, _ in COLUMNS), "timed"], rows)


def ratios(results: list[Result], sizes: list[int]) -> str:
    """Divide turn by turn, and give the median and the quartiles."""
    columns = []
    for size in sizes:
        of = {result.name: result for result in results if result.robots == size}
        times = {name: np.array(result.turns) for name, result in of.items()}
        quotients = {f"{a} / {b}": times[a] / times[b] for a, b in RATIOS if {a, b} <= set(of)}
        if {RANK_2, "floor"} <= set(of):
            steps = of["floor"].steps / of[RANK_2].steps
            quotients["a step / the floor's"] = times[RANK_2] / times["floor"] * steps
        columns.append(
            {
                name: "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(values, (50, 25, 75)))
                for name, values in quotients.items()
            }
        )
    names = dict.fromkeys(name for column in columns for name in column)
    rows = [[name, *(column.get(name, "-") for column in columns)] for name in names]
    return table(["ratio", *(f"{size} robots" for size in sizes)], rows)


def draw(results: list[Result], path: Path) -> None:
    figure = Figure(figsize=(11, 6), layout="constrained")
    names = [name for name in dict.fromkeys(r.name for r in results) if name != "floor"]
    for axes, (title, field, unit) in zip(figure.subplots(2, 3).flat, COLUMNS[1:], strict=True):
        for number, name in enumerate(names):
            known = [r for r in results if r.name == name and getattr(r, field) is not None]
            values = [getattr(result, field) / unit for result in known]
            axes.plot([r.robots for r in known], values, "o-", color=f"C{number}", label=name)
        scale = "linear" if field == "memory" else "log"
        axes.set(
            xlabel="robots", ylabel=title, yscale=scale, xticks=sorted({r.robots for r in results})
        )
    figure.suptitle("The cost of one centroid")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(names))
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, nargs="+", default=[5, 20, 50], help="3 or more")
    parser.add_argument("--seconds", type=float, default=1, help="of one turn, at least")
    parser.add_argument("--turns", type=int, default=7, help="of each contender")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=CONTENDERS,
        help=f"default: all of them, and above {LARGE} robots the tree and MPyC",
    )
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for the results")
    arguments = parser.parse_args()
    isolate()
    results = []
    with tempfile.TemporaryDirectory() as folder:
        lengthen_the_lease(Path(folder))
        for size in arguments.robots:
            words = arguments.only or (["tree", "mpyc"] if size > LARGE else CONTENDERS)
            names = [CONTENDERS[word] for word in words]
            results += compare(Case(size), names, arguments.turns, arguments.seconds)
    print(figures(results), ratios(results, arguments.robots), sep="\n\n")
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "compare.json").write_text(json.dumps([asdict(r) for r in results], indent=1))
    draw(results, arguments.out / "compare.png")


if __name__ == "__main__":
    main()
