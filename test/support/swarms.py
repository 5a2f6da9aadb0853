"""Swarm files and graphs for tests."""

import json
import tempfile
from pathlib import Path

import networkx as nx

from mwnppac_ros.swarm.loader import load_swarm

ROOT = Path(__file__).resolve().parents[2]
PAPER = ROOT / "config" / "paper.yaml"
DEMO = ROOT / "config" / "demo.yaml"
PAPER_CENTROID = (0.438, 0.410, 0.634)
STARTS = {"r1": (0.0, 0.0), "r2": (0.0, 2.0), "r3": (0.0, -2.0)}
"""Three robots in a line."""


def write_swarm(folder, document, name="swarm.yaml"):
    """Write a swarm file from a dict (JSON is YAML) or from text."""
    path = Path(folder) / name
    path.write_text(document if isinstance(document, str) else json.dumps(document, indent=1))
    return path


def make_swarm(document):
    with tempfile.TemporaryDirectory() as folder:
        return load_swarm(write_swarm(folder, document))


def on_graph(graph, positions=None, **keys):
    """Return the document of a swarm r1, r2, ... on a networkx graph, with leaves accepted."""
    names = {node: f"r{number + 1}" for number, node in enumerate(graph)}
    if positions is None:
        positions = [(1.0 * k, 0.3 * k * k % 5, 0.1 * k) for k in range(len(names))]
    return {
        "robots": {
            name: {"position": [float(x) for x in position]}
            for name, position in zip(names.values(), positions, strict=True)
        },
        "edges": [[names[a], names[b]] for a, b in graph.edges],
        "accept_exposed": [names[node] for node, degree in graph.degree if degree == 1],
        **keys,
    }


def random_connected_graph(rng, robots):
    """A random tree, from stringy to bushy, with anything from no extra edges to many."""
    graph = nx.empty_graph(robots)
    reach = int(rng.choice([1, 3, robots]))
    graph.add_edges_from((k, int(rng.integers(max(0, k - reach), k))) for k in range(1, robots))
    for _ in range(int(rng.choice([0, 2, robots, 3 * robots]))):
        graph.add_edge(*map(int, rng.choice(robots, 2, replace=False)))
    return graph
