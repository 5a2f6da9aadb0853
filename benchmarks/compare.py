"""Measure the product beside its floor and its peers, in one run. Use an idle machine."""

import argparse
import itertools
import json
import os
import tempfile
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import lock_step
import numpy as np
import paillier_consensus
import product
import secret_sharing
from cases import Case, Result
from matplotlib.figure import Figure
from timing import StalledError

from mwnppac_ros.cli.output import note, table
from mwnppac_ros.nodes.runtime.discovery import default_domain
from mwnppac_ros.nodes.runtime.installed import installed_file

_ALL = {"directions_per_step": "all"}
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


def lengthen_the_lease(folder: Path) -> None:
    """Use the product's Fast DDS profile, with a lease that outlasts a contender's freeze."""
    lease = "<discovery_config><leaseDuration><sec>3600</sec></leaseDuration></discovery_config>"
    profile = installed_file("fastdds.xml").read_text()
    path = folder / "long_lease.xml"
    path.write_text(profile.replace("</rtps>", f"<builtin>{lease}</builtin></rtps>"))
    os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(path)


def compare(case: Case, turns: int, seconds: float) -> list[Result]:
    """Each ROS contender has a domain of its own, counting from ROS_DOMAIN_ID."""
    domains = itertools.count(default_domain())
    starts = [
        lambda: lock_step.contender("floor", case, next(domains)),
        lambda: product.contender("mwnppac", case, next(domains), {}),
        lambda: lock_step.contender("Metropolis", case, next(domains)),
        lambda: product.contender("mwnppac, all", case, next(domains), _ALL),
        lambda: secret_sharing.contender(case),
    ]
    with ExitStack() as stack:
        contenders = [stack.enter_context(start()) for start in starts]
        for turn in range(1, turns + 1):
            note(f"{case.robots} robots, turn {turn} of {turns}")
            for index, contender in enumerate(contenders):
                try:
                    contender.take_turn(seconds)
                except StalledError as error:  # Rarely, a process stays deaf after a freeze.
                    note(f"{error}; starting it again")
                    contenders[index] = again = stack.enter_context(starts[index]())
                    again.take_over(contender)
                    again.take_turn(seconds)
        results = [contender.result() for contender in contenders]
    if case.robots > 5:
        results.append(product.scaled_to_the_papers_gains(case, results[1]))
    else:
        with product.contender("paper's gains", case, next(domains), product.PAPER) as slow:
            slow.take_turn(seconds)
            results.append(slow.result())
    return [*results, paillier_consensus.run(case)]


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
        ours, fast, plain = times["mwnppac"], times["mwnppac, all"], times["Metropolis"]
        step, floor = ours / of["mwnppac"].steps, times["floor"] / of["floor"].steps
        quotients = {
            "a step / the floor's": step / floor,
            "mwnppac / Metropolis": ours / plain,
            "mwnppac, all / Metropolis": fast / plain,
            "mwnppac / MPyC": ours / times["MPyC"],
            "mwnppac, all / MPyC": fast / times["MPyC"],
        }
        column = {
            name: "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(values, (50, 25, 75)))
            for name, values in quotients.items()
        }
        column["Paillier's CPU / mwnppac's"] = f"{of['Paillier'].cpu / of['mwnppac'].cpu:,.0f}"
        columns.append(column)
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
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
    parser.add_argument("--seconds", type=float, default=1, help="of one turn, at least")
    parser.add_argument("--turns", type=int, default=7, help="of each contender")
    parser.add_argument("--raw", action="store_true", help="the ROS baselines pack their own bytes")
    parser.add_argument("--out", type=Path, default=Path("build/bench"), help="for the results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        lengthen_the_lease(Path(folder))
        results = [
            result
            for size in arguments.robots
            for result in compare(Case(size, arguments.raw), arguments.turns, arguments.seconds)
        ]
    print(figures(results), ratios(results, arguments.robots), sep="\n\n")
    arguments.out.mkdir(parents=True, exist_ok=True)
    (arguments.out / "compare.json").write_text(json.dumps([asdict(r) for r in results], indent=1))
    draw(results, arguments.out / "compare.png")


if __name__ == "__main__":
    main()
