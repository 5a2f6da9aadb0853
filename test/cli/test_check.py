import json

import networkx as nx
import pytest

from support.swarms import DEMO, PAPER, on_graph, write_swarm

TREE = {"aggregation": "tree"}


@pytest.fixture
def check(mwnppac, tmp_path):
    """Check a document. Return the report, and the text with its line breaks taken out."""

    def run(document, *options):
        file = write_swarm(tmp_path, document) if isinstance(document, dict) else document
        (code, out, _), (other, text, _) = (
            mwnppac("check", file, *options, *form) for form in (["--json"], [])
        )
        assert code == other == 0
        return json.loads(out), " ".join(text.split())

    return run


def hardware(slots=(), **keys):
    """Four robots on two networks, with no positions."""
    robots = {f"r{k}": {"slot": [k, 0]} if k in slots else {} for k in (1, 2, 3, 4)}
    return {"robots": robots, "network": {"swarm_domain": 7}, **keys}


@pytest.mark.parametrize(
    ("graph", "text"),
    [
        (nx.cycle_graph(3), "It is too small to go on without."),
        (nx.cycle_graph(5), "To go on without some robots, it needs more edges."),
        (nx.complete_graph(4), "An operator can have it go on without any one robot."),
    ],
)
def test_it_says_what_a_missing_robot_does(mwnppac, tmp_path, graph, text):
    assert text in mwnppac("check", write_swarm(tmp_path, on_graph(graph)))[1]


def test_the_papers_graph(check):
    report, text = check(PAPER, "--coalition", "r2,r4")
    assert report["robots"]["r1"] == {"exposed_by": ["r2", "r3"], "hidden_seconds": 600_000}
    assert (report["connectivity"], report["splits_complete"]) == (2, True)
    assert {"coalition": ["r2", "r3"], "groups": [["r1"], ["r4", "r5"]]} in report["splits"]
    assert report["coalition"]["exposed"] == ["r5"]
    assert report["connectivity_with_suggested"] == 3
    assert "r2, r3 learn the position of r1; the sum over r4, r5." in text
    assert "6.9 days" in text


@pytest.mark.parametrize("file", [PAPER, DEMO], ids=["paper", "demo"])
def test_the_cost_is_that_of_a_real_epoch(check, mwnppac, tmp_path, file):
    mwnppac("simulate", file, "--transcript", tmp_path / "run.jsonl")
    lines = [json.loads(line) for line in (tmp_path / "run.jsonl").read_text().splitlines()]
    report, _ = check(file)
    assert (report["steps"], report["messages"]) == (len({m["step"] for m in lines}), len(lines))


def test_it_gives_the_datagrams_and_points_hardware_to_the_tree(check):
    (paper, advice), (tree, text) = check(hardware()), check(hardware(protocol=TREE))
    sent = tree["datagrams_per_second"]
    assert sent["mean"] < sent["busiest"] < sent["total"] < paper["datagrams_per_second"]["total"]
    assert f"about {sent['total']:.0f} datagrams a second" in text
    assert f"{{aggregation: tree}}`, which sends {sent['total']:.0f}." in advice
    assert "On hardware set" not in text


def test_it_gives_the_closest_approach_and_warns_of_paths_that_cross(check):
    starts = {"a": [0, 0], "b": [4, 0.2], "c": [2, 5]}
    shapes = {"wide": {"a": [4, 0], "b": [0, 0.2], "c": [2, 5]}, "row": {"line": 1}}
    robots = {name: {"position": point} for name, point in starts.items()}
    report, text = check({"robots": robots, "shapes": shapes})
    assert report["closest_approach"] == [
        {"from": None, "to": "wide", "metres": pytest.approx(0.2)},
        {"from": "wide", "to": "row", "metres": pytest.approx(1)},
    ]
    assert "0.20 m forming up - 1.00 m between wide and row" in text
    assert "Forming up, these would collide: a with b." in text
    assert "A regular shape is easy to guess: row." in text
    listed = {"wide": list(shapes["wide"].values())}
    _, text = check({"robots": robots, "shapes": listed})
    assert "collide" not in text
    assert "easy to guess" not in text


@pytest.mark.parametrize(
    ("key", "fine", "bad", "words"),
    [
        ("cruise_speed", 0.5, 0.6, "cruise_speed: It asks more than the `max_speed` of r1, r2"),
        ("turn_rate", 0.2, 0.3, "turn_rate: It asks more than the `max_speed` of r1, r2"),
        (
            "workspace",
            {"min": [0, 0], "max": [9, 4.1]},
            {"min": [0, 0], "max": [9, 3.9]},
            "shapes.wide: At a heading of 0 this formation does not fit",
        ),
    ],
)
def test_it_warns_of_a_formation_that_the_robots_cannot_keep(check, key, fine, bad, words):
    shapes = {"tight": {"circle": 1}, "wide": {"circle": 2}}
    assert words not in check(hardware(shapes=shapes, **{key: fine}))[1]
    assert words in check(hardware(shapes=shapes, **{key: bad}))[1]


def test_it_warns_of_a_tight_shape_and_of_unknown_starts(check):
    assert (
        "shapes.row: In formation these would collide"
        in check(hardware(shapes={"ring": {"circle": 1}, "row": {"line": 0.2}}))[1]
    )
    assert (
        "does not say where r1, r2, r3, r4 start" in check(hardware(shapes={"o": {"grid": 1}}))[1]
    )


@pytest.mark.parametrize("protocol", [{}, TREE, TREE | {"tolerance": 7.3e-6}])
def test_a_sound_hardware_file_draws_no_warning(check, protocol):
    report, text = check(hardware(slots=(1, 2, 3, 4), protocol=protocol))
    assert report["warnings"] == report["splits"] == report["suggested_edges"] == []
    assert "mean slot" in text
    assert "mwnppac without" in text


@pytest.mark.parametrize(
    ("document", "setting", "words"),
    [
        (hardware(protocol={"links": "clear"}), "protocol.links", "anyone on the network"),
        (hardware(protocol={"opening": "paper"}), "protocol.opening", "any one neighbour"),
        (
            hardware(protocol={"opening": "paper", "trusted": [["r1", "r2"]]}),
            "protocol.trusted",
            "read each other's position",
        ),
        (hardware(protocol={"roster": "elastic"}), "protocol.roster", "robot's position and slot"),
        (hardware(protocol={"mask_scale": 1000}), "protocol.mask_scale", "1.2 s"),
        (hardware(protocol=TREE | {"mask_scale": 1e6}), "protocol.mask_scale", "100 times smaller"),
        (hardware(protocol=TREE | {"tolerance": 2e-6}), "protocol.tolerance", "to 7.3e-06"),
        (hardware(protocol={"tolerance": 9e-8}), "protocol.tolerance", "no room to mask exactly"),
        (hardware(protocol={"rate": 100}), "protocol.rate", "10 times sooner"),
        (hardware(accept_exposed=["r1"]), "accept_exposed", "may leave r1"),
        (on_graph(nx.lollipop_graph(3, 1)), "accept_exposed", "r4 to r3"),
        (hardware(slots=(1,)), "robots.slot", "to every member"),
        (hardware(slots=(1, 2)), "robots.slot", "to each other"),
        (hardware(slots=(1, 2, 3)), "robots.slot", "gives its position away"),
        (hardware(network={}), "network", "swarm_domain"),
    ],
)
def test_each_setting_that_weakens_privacy_is_warned_of(check, document, setting, words):
    report, text = check(document)
    assert setting in [warning["setting"] for warning in report["warnings"]]
    assert words in text


def test_a_slot_halves_the_hiding_time(check):
    robots = check(hardware(slots=(1, 2, 3)))[0]["robots"]
    assert robots["r4"]["hidden_seconds"] == 2 * robots["r1"]["hidden_seconds"]


@pytest.mark.parametrize(("roster", "survived"), [("fixed", 0), ("elastic", 1)])
def test_failures(check, roster, survived):
    report, _ = check(hardware(protocol={"roster": roster}))
    assert (report["failures_survived"], report["spare_robots"]) == (survived, 1)


def test_a_large_swarm_gets_a_short_report_that_says_what_was_bounded(check):
    report, text = check({"robots": {f"r{k}": {} for k in range(100)}})
    assert len(report["robots"]) == 100
    assert not report["splits_complete"]
    assert "20 least protected" in text
    assert "search was bounded" in text
    assert "search stopped" in check(on_graph(nx.complete_bipartite_graph(11, 11)))[1]


@pytest.mark.parametrize(
    ("document", "complaint"),
    [
        (hardware(protocol={"tolerance": 1e-12}), "tolerance"),
        (hardware(robots={"a": {"track": "gone.csv"}, "b": {}, "c": {}}), "gone.csv"),
        (hardware(edges=[["r1", "r2"], ["r3", "r4"]]), "not connected"),
    ],
)
def test_a_file_that_cannot_run_is_refused(mwnppac, tmp_path, document, complaint):
    code, out, err = mwnppac("check", write_swarm(tmp_path, document), "--json")
    assert (code, out) == (2, "")
    assert complaint in err


def test_slots_that_overlap_are_named(check):
    slots = {"a": [0, 0], "b": [0.2, 0], "c": [0.45, 0], "d": [0, 0, 1]}
    document = hardware() | {"robots": {name: {"slot": slot} for name, slot in slots.items()}}
    (warning,) = check(document)[0]["warnings"]
    assert "collide: a with b." in warning["text"]


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({"pose_type": "NavSatFix", "command_type": "PoseStamped"}, True),
        ({}, True),
        ({"pose_type": "NavSatFix", "autopilot_topic": "local"}, False),
        ({"pose_type": "NavSatFix", "command_frame": "world"}, False),
        ({"pose_type": "PoseStamped", "command_type": "PoseStamped"}, False),
    ],
)
def test_set_points_that_rest_on_gnss_alone_are_warned_of(check, settings, warned):
    report, text = check(hardware(slots=(1, 2, 3, 4), datum=[45, 7], defaults=settings))
    assert ("autopilot_topic" in [warning["setting"] for warning in report["warnings"]]) == warned
    assert ("ellipsoid" in text) == warned


def crowd(folder, robots):
    """Each robot's track draws a warning, and so does each of 12 shapes, which are too tight."""
    for k in range(robots):
        (folder / f"{k}.csv").write_text(f"time,x,y,heading\n0,{k},0,0\n1,{k},1,0\n")
    return {
        "robots": {f"r{k}": {"track": f"{k}.csv"} for k in range(robots)},
        "shapes": {f"s{k}": {"line": 0.2 - k / 100} for k in range(12)},
        "protocol": TREE | {"links": "clear", "roster": "elastic"},
    }


def test_a_summary_has_each_kind_of_warning_once_and_counts_the_rest(mwnppac, tmp_path):
    file = write_swarm(tmp_path, crowd(tmp_path, 150))
    out, report = mwnppac("check", file)[1], json.loads(mwnppac("check", file, "--json")[1])
    text = " ".join(out.split())
    settings = [warning["setting"] for warning in report["warnings"]]
    assert (settings.count("track"), len(report["closest_approach"])) == (150, 66)
    assert len(out.splitlines()) < 100
    assert all(f"- {setting}:" in text for setting in settings if "shapes." not in setting)
    assert "(149 more like this.)" in text
    assert "correct `radius`. (11 more like this.)" in text
    assert "centre to centre - 0.09 m" in text
    assert "These are the closest. --json lists 60 more." in text
    assert text.endswith("This is a summary. --json prints everything.")


def test_a_summary_names_the_warnings_that_it_has_no_room_for(check, tmp_path, monkeypatch):
    monkeypatch.setattr("mwnppac_ros.cli.check._WARNING_LINES", 3)
    report, text = check(crowd(tmp_path, 21))
    assert f"--json lists {len(report['warnings']) - 1} more, on protocol.roster, network" in text


def test_a_small_swarm_gets_every_line(check, tmp_path):
    report, text = check(crowd(tmp_path, 20))
    assert all(" ".join(w["text"].split()[-5:]) in text for w in report["warnings"])
    assert (text.count("- track:"), text.count(" m between "), "summary" in text) == (20, 66, False)
