"""Shapes are handed out so that paths do not cross, and a bundle holds one robot's slots."""

import itertools
import math

import numpy as np
import pytest

from mwnppac_ros.audit.check.passing import passages
from mwnppac_ros.bundles.bundle import load_bundle, load_operator
from mwnppac_ros.bundles.provision import provision
from mwnppac_ros.common.errors import InputError
from mwnppac_ros.swarm.loader import load_swarm
from support.closed_loop import scattered
from support.swarms import make_swarm

VEE = [[0.0, 0.0], [-1.0, 1.25], [-1.0, -1.5], [-2.0, 2.75]]
NAMED = {"r1": [0, 0], "r2": [1.125, 0], "r3": [-1.375, 0], "r4": [2.625, 0]}


def fleet(starts=(None,) * 4, key="position", **keys):
    def start(point):
        place = [float(x) for x in point]
        return {key: place if key == "position" else {"position": place}}

    robots = {f"r{k + 1}": {} if p is None else start(p) for k, p in enumerate(starts)}
    return {"robots": robots, **keys}


def slots(swarm, shape=None):
    return np.array([robot.slot_in(shape) for robot in swarm.robots.values()])[:, :2]


@pytest.mark.parametrize(
    ("figure", "nearest", "widest"),
    [({"circle": 2}, 2, 4), ({"line": 0.5}, 0.5, 2.5), ({"grid": 2}, 2, math.hypot(2, 4))],
)
def test_a_figure_has_its_size(figure, nearest, widest):
    points = slots(make_swarm(fleet([None] * 6, shapes={"it": figure})))
    gaps = [math.dist(a, b) for a, b in itertools.combinations(points, 2)]
    assert (min(gaps), max(gaps)) == pytest.approx((nearest, widest))


@pytest.mark.parametrize("key", ["position", "origin"])
@pytest.mark.parametrize("seed", range(3))
def test_points_go_out_for_the_least_squared_distance(key, seed):
    starts = np.random.default_rng(seed).uniform(-3, 3, (4, 2)) + 100
    swarm = make_swarm(fleet(starts, key, shapes={"ring": {"circle": 1}, "vee": VEE}))
    for ends, origins in ((slots(swarm), starts), (slots(swarm, "vee"), slots(swarm))):
        costs = [np.square(order - origins).sum() for order in itertools.permutations(ends)]
        assert costs[0] == pytest.approx(min(costs), abs=1e-6)
    assert sorted(slots(swarm, "vee").tolist()) == sorted(VEE)


@pytest.mark.parametrize("seed", range(5))
def test_such_paths_keep_the_spacing_over_the_root_of_two(seed):
    starts = scattered(np.random.default_rng(seed), 20, 4, apart=0.8)
    swarm = make_swarm(fleet(starts, shapes={"block": {"grid": 0.8}, "row": {"line": 0.8}}))
    assert [way.title for way in passages(swarm)] == ["forming up", "between block and row"]
    assert min(way.closest for way in passages(swarm)) >= 0.8 / math.sqrt(2) - 1e-9


def test_the_first_shape_is_the_one_named_or_the_robots_own_slots():
    shapes = {"vee": VEE, "column": NAMED}
    assert make_swarm(fleet(shapes=shapes)).shape_names == ("vee", "column")
    swarm = make_swarm(fleet(shapes=shapes, shape="column"))
    assert (swarm.shape_names, slots(swarm).tolist()) == (("column", "vee"), [*NAMED.values()])
    swarm = make_swarm({"robots": {n: {"slot": p} for n, p in NAMED.items()}, "shapes": {"v": VEE}})
    assert (swarm.shape_names, slots(swarm).tolist()) == (("home", "v"), [*NAMED.values()])


def test_a_bundle_holds_its_own_slots_and_no_shape(tmp_path):
    swarm = make_swarm(fleet(shapes={"column": NAMED, "vee": VEE}))
    provision(swarm, tmp_path)
    bundle = load_bundle(tmp_path / "r2")
    assert (bundle.robot.slot, bundle.robot.slots) == ((1.125, 0, 0), swarm.robots["r2"].slots)
    assert bundle.swarm.shape_names == load_operator(tmp_path / "operator")[0].shape_names
    assert bundle.swarm.shape_names == ("column", "vee")
    for name, robot in swarm.robots.items():
        text = "".join(path.read_text() for path in (tmp_path / name).glob("*.yaml"))
        own = {*map(abs, robot.slot), *map(abs, robot.slots["vee"])}
        telling = {1.125, 1.375, 2.625, 1.25, 2.75}
        assert {number for number in telling if str(number) in text} == telling & own


def provisioned(swarm, folder):
    provision(swarm, folder)
    robots = [load_bundle(folder / name).robot for name in swarm.names]
    return [(robot.slot, robot.slot_in("row")) for robot in robots]


def test_with_no_starts_the_order_is_secret_and_stays_when_provisioning_again(tmp_path):
    document = fleet([None] * 12, shapes={"ring": {"circle": 3}, "row": {"line": 1}})
    swarm = make_swarm(document)
    first = provisioned(swarm, tmp_path / "one")
    assert provisioned(make_swarm(document | {"goal": [1, 2]}), tmp_path / "one") == first
    other = provisioned(swarm, tmp_path / "other")
    assert other != first
    assert sorted(other) == sorted(first)  # Each ring slot keeps the row slot matched to it.


def test_robots_whose_start_is_known_keep_their_slots(tmp_path):
    swarm = make_swarm(fleet([[-5, 0], [5, 0], None, None, None], shapes={"row": {"line": 1}}))
    assert swarm.unplaced == ("r3", "r4", "r5")
    assert [slot[0] for slot, _ in provisioned(swarm, tmp_path)[:2]] == [-2, 2]


def test_an_owner_can_keep_a_shape_to_themselves(tmp_path):
    provision(make_swarm(fleet(shapes={"vee": VEE, "column": NAMED, "own": "private"})), tmp_path)
    with pytest.raises(InputError, match=r"private.yaml.*'own' is left to its owner"):
        load_bundle(tmp_path / "r2")
    (tmp_path / "r2" / "private.yaml").write_text("slots: {own: [7, 8]}")
    assert load_bundle(tmp_path / "r2").robot.slots == {"column": (1.125, 0, 0), "own": (7, 8, 0)}


def test_the_rate_of_turn_suits_the_widest_shape_and_gives_its_size_only_roughly():
    def rate(radius):
        shapes = {"small": {"circle": 0.5}, "wide": {"circle": radius}}
        return make_swarm(fleet(shapes=shapes)).with_speeds().turn_rate

    assert rate(2.5) == rate(3.3) == 0.125
    assert 0.425 / math.sqrt(2) < 10 * rate(10) <= 0.425


WITH_SLOTS = {"robots": {name: {"slot": point} for name, point in NAMED.items()}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shapes": {"vee": VEE[:3]}}, r"shapes.vee: has 3 points for 4 robots"),
        ({"shapes": {"vee": [*VEE, [9, 9]]}}, r"has 5 points for 4 robots"),
        ({"shapes": {"vee": [*VEE[:3], [".nan", 0]]}}, r"shapes.vee: is not finite"),
        ({"shapes": {"o": {"circel": 1}}}, r"'circel' is not a figure.*Did you mean 'circle'"),
        ({"shapes": {"o": {"circle": 0}}}, r"shapes.o.circle: is out of range"),
        ({"shapes": {"o": {"circle": 20}}, "protocol": {"extent": 10}}, r"slot is beyond"),
        ({"shapes": {"o": {"circle": 1, "line": 1}}}, r"shapes.o: names two figures"),
        ({"shapes": {"o": "circle"}}, r"shapes.o: is not a shape"),
        ({"shapes": {"o": None}}, r"shapes.o: is not a shape"),
        ({"shapes": [VEE]}, r"shapes: must be a mapping"),
        ({"shapes": {"c": NAMED | {"r5": [5, 0]}}}, r"'r5' is an unknown robot"),
        ({"shapes": {"c": {"r1": [0, 0], "r2": [1, 0]}}}, r"has no point for 'r3'"),
        ({"shapes": {"vee": VEE}, "shape": "ve"}, r"unknown shape.*Did you mean 'vee'"),
        ({"shape": "vee"}, r"shape: names a shape, and there are none"),
        (WITH_SLOTS | {"shapes": {"vee": VEE}, "shape": "vee"}, r"as the robots' slots do"),
        (WITH_SLOTS | {"shapes": {"home": VEE}}, r"name of the robots' own slots"),
        (
            {"robots": WITH_SLOTS["robots"] | {"r4": {}}, "shapes": {"vee": VEE}},
            r"robots.r4: has no slot",
        ),
        (
            {"robots": WITH_SLOTS["robots"] | {"r4": {"slot": [9, 9], "slots": {"x": [1, 1]}}}},
            r"'x', which is not one of the further shapes",
        ),
    ],
)
def test_a_bad_shape_is_refused_with_its_place(keys, words):
    with pytest.raises(InputError, match=rf"swarm.yaml:\d+.*{words}"):
        make_swarm(fleet() | keys)


def test_a_figure_with_no_space_after_its_colon_is_explained(tmp_path):
    file = tmp_path / "swarm.yaml"
    file.write_text("robots: {a: {}, b: {}, c: {}}\nshapes:\n  row: {line:0.6}\n")
    with pytest.raises(InputError, match=r"swarm.yaml:3.*space after the colon"):
        load_swarm(file)
