"""Swarm files as people type them give the clean file's swarm."""

import codecs

import pytest

from mwnppac_ros.swarm.fields import plain
from mwnppac_ros.swarm.loader import load_swarm
from support.swarms import make_swarm

CLEAN = """\
robots:
  r1: {position: [1.0, -2.0], slot: [1.0, 0.0, 0.0]}
  r2: {position: [0.5, 2.0, 3.0]}
  r3: {position: [4.0, 0.0], drive: differential, stuck: true}
edges: [[r1, r2], [r2, r3], [r3, r1]]
protocol:
  tolerance: 0.000005
"""
NOTED = "# Zoë's café, 撅城\n"


def test_the_clean_file():
    swarm = make_swarm(CLEAN)
    assert [r.position for r in swarm.robots.values()] == [(1, -2, 0), (0.5, 2, 3), (4, 0, 0)]
    assert [r.slot for r in swarm.robots.values()] == [(1, 0, 0), None, None]
    assert (swarm.robots["r3"].drive, swarm.robots["r3"].stuck) == ("differential", True)
    assert swarm.edges == (("r1", "r2"), ("r1", "r3"), ("r2", "r3"))
    assert swarm.protocol.tolerance == 5e-6


SAVED = {
    "bom": (NOTED + CLEAN).encode("utf-8-sig"),
    "utf-16": (NOTED + CLEAN).encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252 in a comment": ("# Zoë's café\n" + CLEAN).encode("cp1252"),
    "cp932 in a comment": ("# 表ゲグ\n" + CLEAN).encode("cp932"),
    "dos end": CLEAN.encode() + b"\x1a",
}
TYPED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "fence": f"```yaml\n{CLEAN}```\n",
    "markers": f"---\n{CLEAN}...\n---\n",
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "integers": CLEAN.replace(".0,", ",").replace(".0]", "]"),
    "integers, no spaces": CLEAN.replace("[1.0, 0.0, 0.0]", "[1,0,0]"),
    "exponent": CLEAN.replace("0.000005", "5e-06"),
    "capital exponent": CLEAN.replace("0.000005", "5E-6"),
    "quoted number": CLEAN.replace("0.000005", "'0.000005'"),
    "bare point and plus": CLEAN.replace("0.5", ".5").replace("4.0", "+4."),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "letter case": CLEAN.replace("differential", "Differential").replace("true", "YES"),
    "edges twice": CLEAN.replace("[r3, r1]", "[r3, r1], [r1, r3], [r2, r1], [r1, r2]"),
    "empty keys": CLEAN + "goal:\nnetwork: ~\n",
    "block list": CLEAN.replace(
        " {position: [0.5, 2.0, 3.0]}",
        "\n    position:\n" + "".join(f"    - {number}\n" for number in (0.5, 2, 3)),
    ),
}


@pytest.mark.parametrize("form", [*SAVED, *TYPED])
def test_the_same_file_in_another_form(tmp_path, form):
    path = tmp_path / "swarm.yaml"
    path.write_bytes(SAVED.get(form) or TYPED[form].encode())
    assert plain(load_swarm(path)) == plain(make_swarm(CLEAN))


def test_names_that_yaml_or_ros_would_not_take():
    swarm = make_swarm(
        "name: Lab 2\nrobots: {1: , no: , tb-01: , 007: , Zoë: , 1.10: }\n"
        "edges: [[1, no], [no, tb-01], [tb-01, 007], [007, Zoë], [Zoë, 1.10], [1.10, 1]]\n"
    )
    assert {name: robot.topic("odom") for name, robot in swarm.robots.items()} == {
        "1": "/r1/odom",
        "no": "/no/odom",
        "tb-01": "/tb_01/odom",
        "007": "/r007/odom",
        "Zoë": "/Zoe/odom",
        "1.10": "/r1_10/odom",
    }
    assert swarm.edge_topic("1", "no") == "/Lab_2/edges/r1/no"


def test_the_order_of_the_file_does_not_matter():
    one, other = (make_swarm(f"robots: {{{names}}}") for names in ("r10, r2, r1", "r1, r10, r2"))
    assert one.names == other.names == ("r1", "r2", "r10")
    assert one.edges == other.edges


def test_a_robot_overrides_a_merge_and_a_merge_the_defaults():
    swarm = make_swarm(
        "defaults: {max_speed: 0.1, gain: 3}\nrobots:\n"
        "  a: &fast {max_speed: 2, radius: 0.3}\n"
        "  b: &slow {max_speed: 1}\n"
        "  c: {<<: [*fast, *slow], radius: 0.4}\n"
        "  d:\n"
    )
    settings = [(r.max_speed, r.radius, r.gain) for r in swarm.robots.values()]
    assert settings == [(2, 0.3, 3), (1, 0.12, 3), (2, 0.4, 3), (0.1, 0.12, 3)]


def test_a_track_is_found_from_the_file_or_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/pilot")
    path = tmp_path / "swarm.yaml"
    path.write_text(r"robots: {a: {track: logs\a.csv}, b: {track: ~/b.csv}, c: {track: /c.csv}}")
    tracks = [robot.track for robot in load_swarm(path).robots.values()]
    assert tracks == [str(tmp_path / "logs" / "a.csv"), "/home/pilot/b.csv", "/c.csv"]


def test_an_accepted_leaf():
    swarm = make_swarm("robots: {a, b, c}\nedges: [[a, b], [b, c]]\naccept_exposed: [a, c]")
    assert swarm.neighbours == {"a": ("b",), "b": ("a", "c"), "c": ("b",)}


def test_repr_holds_no_position_or_slot():
    swarm = make_swarm(
        "robots: {a: {position: [731, 0], slot: [731, 0], origin: {position: [731, 0]}}, b, c}"
    )
    assert "731" not in repr(swarm)
