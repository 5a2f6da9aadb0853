"""Measure the product beside its floor and its peers, in one run. Use an idle machine."""

import argparse
import json
import os
from dataclasses import asdict
from pathlib import Path

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import lock_step
import paillier_consensus
import product
import secret_sharing
from cases import Case, Result
from matplotlib.figure import Figure

from mwnppac_ros.cli.output import note, table

# The title, the field, and the size of the title's unit.
COLUMNS = [
    ("steps", "steps", 1),
    ("median (ms)", "median", 1e-3),
    ("p99 (ms)", "p99", 1e-3),
    ("CPU (ms)", "cpu", 1e-3),
    ("messages", "messages", 1),
    ("payload (kB)", "payload", 1e3),
    ("memory (MB)", "memory", 1e6),
]


def contenders(case: Case, seconds: float, *, slow_too: bool):
    yield lock_step.run("floor", case, seconds)
    default = product.run("mwnppac", case, seconds, {})
    yield default
    yield lock_step.run("Metropolis", case, seconds)
    yield product.run("mwnppac, all", case, seconds, {"directions_per_step": "all"})
    yield secret_sharing.run(case, seconds)
    if case.robots > 5:
        yield product.scaled_to_the_papers_gains(case, default)
    elif slow_too:
        yield product.run("paper's gains", case, seconds, product.PAPER)
    if slow_too:
        yield paillier_consensus.run(case)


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
    columns = []
    for size in sizes:
        of = {result.name: result for result in results if result.robots == size}
        ours, fast, floor = of["mwnppac"], of["mwnppac, all"], of["floor"]
        columns.append(
            {
                "a step / the floor's": ours.median / ours.steps / (floor.median / floor.steps),
                "mwnppac / Metropolis": ours.median / of["Metropolis"].median,
                "mwnppac, all / Metropolis": fast.median / of["Metropolis"].median,
                "mwnppac / MPyC": ours.median / of["MPyC"].median,
                "mwnppac, all / MPyC": fast.median / of["MPyC"].median,
                "Paillier's CPU / mwnppac's": of["Paillier"].cpu / ours.cpu,
            }
        )
    rows = [[name, *(f"{column[name]:,.2f}" for column in columns)] for name in columns[0]]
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
    parser.add_argument("--robots", type=int, nargs="+", default=[5, 10, 20], help="3 to 24")
    parser.add_argument("--seconds", type=float, default=4, help="to time each contender for")
    parser.add_argument("--passes", type=int, default=3, help="over all contenders")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for the results")
    arguments = parser.parse_args()
    results = []
    for size in arguments.robots:
        passes = []
        for number in range(1, arguments.passes + 1):
            note(f"{size} robots, pass {number} of {arguments.passes}")
            passes.append(list(contenders(Case(size), arguments.seconds, slow_too=number == 1)))
        # Other load only ever adds time, so each contender keeps its best pass.
        for first in passes[0]:
            runs = [result for results in passes for result in results if result.name == first.name]
            results.append(min(runs, key=lambda result: result.median or result.cpu))
    print(figures(results), ratios(results, arguments.robots), sep="\n\n")
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "compare.json").write_text(json.dumps([asdict(r) for r in results], indent=1))
    draw(results, arguments.out / "compare.png")


if __name__ == "__main__":
    main()
