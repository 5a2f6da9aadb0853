"""Validate a swarm file, and say who could expose whom and what an epoch costs.

The answers come from the graph and the settings, so the file needs no positions. Warnings do not
change the exit code. A swarm of over 20 robots gets a summary, and --json has everything.
`mwnppac audit` tests the same claims by attack.
"""

import argparse
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mwnppac_ros.cli.audit import distance, read_coalition
from mwnppac_ros.cli.output import print_json, table
from mwnppac_ros.common.words import listed

if TYPE_CHECKING:
    from mwnppac_ros.audit.check.cautions import Caution
    from mwnppac_ros.audit.check.review import Review

EXAMPLE = "mwnppac check config/demo.yaml"
_ROBOTS_SHOWN = 20
"""A larger swarm gets a summary."""
_SPLITS_SHOWN = 6
_LIST_LINES, _WARNING_LINES = 6, 30
"""How many lines of a summary a list may take, and how many the warnings."""
_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a swarm file")
    parser.add_argument("--coalition", metavar="A,B", help="also say what these robots could learn")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    from mwnppac_ros.audit.check.review import review
    from mwnppac_ros.swarm.loader import load_swarm

    swarm = load_swarm(arguments.file)
    coalition = None if arguments.coalition is None else read_coalition(swarm, arguments.coalition)
    result = review(swarm, coalition)
    if arguments.json:
        print_json(_document(result))
    else:
        print("\n\n".join("\n".join(lines) for lines in _sections(result)))
    return 0


def duration(seconds: float) -> str:
    if not seconds:
        return "no time"
    for unit, length in _UNITS:
        if seconds >= 2 * length:
            count = seconds / length
            return f"{count:,.0f} {unit}" if count >= 10 else f"{count:.1f} {unit}"
    return f"{seconds:.3g} s"


def _document(review: "Review") -> dict[str, Any]:
    swarm, asked = review.swarm, review.asked
    return {
        "robots": {
            name: {"exposed_by": review.exposed_by[name], "hidden_seconds": review.hidden[name]}
            for name in swarm.names
        },
        "edges": swarm.edges,
        "steps": review.steps,
        "messages": review.messages,
        "rate": swarm.protocol.rate,
        "datagrams_per_second": vars(review.traffic),
        "connectivity": review.cuts.size,
        "connectivity_exact": review.cuts.exact,
        "splits": [vars(split) for split in review.splits],
        "splits_complete": review.cuts.complete,
        "failures_survived": review.spare if swarm.roster_may_change else 0,
        "spare_robots": review.spare,
        "suggested_edges": [vars(suggestion) for suggestion in review.suggestions],
        "connectivity_with_suggested": review.cuts_after.size,
        "closest_approach": [
            {"from": way.start, "to": way.end, "metres": way.closest} for way in review.passages
        ],
        "warnings": [vars(caution) for caution in review.cautions],
        "result_leaks": review.result_leaks,
        "coalition": asked and vars(asked) | {"exposed": review.exposed_to_asked},
    }


def _sections(review: "Review") -> Iterator[list[str]]:
    swarm = review.swarm
    yield [
        f"{swarm.source} is valid: {len(swarm.names):,} robots, {len(swarm.edges):,} edges.",
        f"An epoch takes {review.steps:,} steps and {review.messages:,} messages. "
        f"The rate is at most {swarm.protocol.rate:g} a second.",
        *_traffic(review),
        _failures(review),
    ]
    yield list(_robots(review))
    yield list(_splits(review))
    if review.asked:
        yield [
            "The coalition asked about",
            _item(_learns(review.asked.coalition, review.asked.groups)),
            _item(f"Exposed to it: {listed(review.exposed_to_asked) or 'nobody'}."),
        ]
    if review.suggestions:
        yield list(_suggestions(review))
    if review.passages:
        yield list(_passages(review))
    if review.cautions:
        yield list(_warnings(review))
    yield ["Under any setting", *map(_item, review.result_leaks)]
    if _is_large(review):
        yield ["This is a summary. --json prints everything."]


def _is_large(review: "Review") -> bool:
    return len(review.swarm.names) > _ROBOTS_SHOWN


def _fitting(review: "Review", texts: Sequence[str], lines: int = _LIST_LINES) -> list[str]:
    """Lay out a list. A summary has the items that fit into `lines`, and at least the first."""
    items: list[str] = []
    for item in map(_item, texts):
        lines -= 1 + item.count("\n")
        if items and lines < 0 and _is_large(review):
            break
        items.append(item)
    return items


def _passages(review: "Review") -> Iterator[str]:
    ways = review.passages
    if _is_large(review):
        ways = sorted(ways, key=lambda way: way.closest)
    yield "Closest approach of two robots, centre to centre"
    yield from (shown := _fitting(review, [f"{way.closest:.2f} m {way.title}" for way in ways]))
    if more := len(ways) - len(shown):
        yield f"  These are the closest. --json lists {more:,} more."


def _warnings(review: "Review") -> Iterator[str]:
    """A summary has one warning of each kind. Those of a kind end in the same cure."""
    kinds: dict[str | int, list[Caution]] = {}
    for number, caution in enumerate(review.cautions):
        cure = caution.text.rpartition(". ")[2]
        kinds.setdefault(cure if _is_large(review) else number, []).append(caution)
    texts = [
        f"{first.setting}: {first.text}" + f" ({len(rest):,} more like this.)" * bool(rest)
        for first, *rest in kinds.values()
    ]
    yield "Warnings"
    yield from (shown := _fitting(review, texts, _WARNING_LINES))
    if left := Counter(c.setting for kind in list(kinds.values())[len(shown) :] for c in kind):
        yield _item(f"--json lists {left.total():,} more, on {listed(list(left))}.")


def _traffic(review: "Review") -> Iterator[str]:
    sent, tree = review.traffic, review.traffic_of_tree
    yield (
        f"At that rate the swarm sends about {sent.total:,.0f} datagrams a second: "
        f"{sent.mean:,.0f} a robot, and {sent.busiest:,.0f} from the busiest."
    )
    if review.swarm.protocol.aggregation != "tree":
        yield f"On hardware set `protocol: {{aggregation: tree}}`, which sends {tree.total:,.0f}."


def _failures(review: "Review") -> str:
    spare = "any one robot" if review.spare == 1 else f"any {review.spare} robots"
    if review.swarm.roster_may_change:
        if review.spare:
            return f"Failures: if {spare} should fail, all the others carry on."
        return "Failures: losing a single robot can stop others, or the whole swarm."
    if review.spare:
        return f"Failures: one pauses the swarm. An operator can have it go on without {spare}."
    if len(review.swarm.names) <= review.swarm.least_roster:
        return "Failures: one pauses the swarm until it is back. It is too small to go on without."
    return "Failures: one pauses the swarm. To go on without some robots, it needs more edges."


def _robots(review: "Review") -> Iterator[str]:
    from mwnppac_ros.audit.check.exposure import HIDDEN_TO, masks_hold

    names = review.swarm.names
    weakest = sorted(names, key=lambda name: (len(review.exposed_by[name]), review.hidden[name]))

    def exposers(name: str) -> str:
        if masks_hold(review.swarm):
            return listed(review.exposed_by[name])
        return "any one neighbour" if review.exposed_by[name] else "anyone on the network"

    shown = weakest[:_ROBOTS_SHOWN] if _is_large(review) else names
    yield table(
        ("robot", "smallest coalition that exposes it", f"parked, hidden to {distance(HIDDEN_TO)}"),
        [(name, exposers(name), duration(review.hidden[name])) for name in shown],
    )
    if len(shown) < len(names):
        yield f"These are the {len(shown)} least protected. --json lists every robot."
    yield "The times are against one neighbour that pools every epoch at the full rate."


def _splits(review: "Review") -> Iterator[str]:
    cuts = review.cuts
    if not cuts.exact:
        yield f"No {cuts.size - 1} robots split the swarm. The search stopped at that size."
        return
    if not cuts.found:
        yield "Every robot is a neighbour of every other, so no coalition splits the swarm."
        return
    yield f"It takes {cuts.size} robot{'s' * (cuts.size > 1)} to split the swarm"
    texts = [_learns(split.coalition, split.groups) for split in review.splits[:_SPLITS_SHOWN]]
    yield from (shown := _fitting(review, texts))
    if more := len(review.splits) - len(shown):
        yield f"  --json lists {more} more."
    if not cuts.complete:
        yield "  The search was bounded, so there may be other such coalitions."


def _suggestions(review: "Review") -> Iterator[str]:
    yield "Edges that would help most"
    for suggestion in review.suggestions:
        edge = ", ".join(suggestion.edge)
        yield _item(f"[{edge}] bridges {suggestion.bridges} of those splits.")
    if review.cuts_after.size > review.cuts.size:
        least = "" if review.cuts_after.exact else "at least "
        yield f"  With these, cutting anyone off takes {least}{review.cuts_after.size} robots."
    else:
        yield "  Other splits of that size would remain. Add these, and check again."


def _learns(coalition: tuple[str, ...], groups: tuple[tuple[str, ...], ...]) -> str:
    facts = [
        f"the position of {group[0]}" if len(group) == 1 else f"the sum over {listed(group)}"
        for group in groups[:_SPLITS_SHOWN]
    ]
    if len(groups) > len(facts):
        facts.append(f"the like for {len(groups) - len(facts)} more groups")
    verb = "learn" if len(coalition) > 1 else "learns"
    return f"{listed(coalition)} {verb} {'; '.join(facts)}."


def _item(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="  - ", subsequent_indent="    ")
