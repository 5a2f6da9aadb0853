"""A bad swarm file is refused with the file, the place and the cure, and gives nothing away."""

import pytest

from mwnppac_ros.common.errors import InputError
from mwnppac_ros.swarm.document import MAX_BYTES
from mwnppac_ros.swarm.loader import load_swarm
from mwnppac_ros.swarm.protocol import MAX_ROBOTS
from support.swarms import make_swarm

SECRET = "731"
THREE = (
    "robots:\n  r1: {position: [731.5, 0]}\n  r2: {position: [1, 731]}\n  r3: {slot: [731, 1]}\n"
)


def fourth(keys):
    return f"{THREE}  r4: {{{keys}}}\n"


def addressed(last):
    return f"{THREE}network:\n  swarm_domain: 7\n  addresses:\n    r1: a\n    r2: b\n    {last}\n"


# The text, the line that is blamed, and words of the problem and of the cure.
CASES = [
    (addressed("r4: 192.0.2.4"), 10, "addresses.r4: is an unknown robot", "r3"),
    (addressed("r3:"), 10, "addresses.r3: is not valid", "an address or a host name"),
    (addressed(""), 7, "has none for 'r3'", "every robot"),
    (addressed("r3: 192.0.2.3:7400"), 10, "nor a port", "IPv4 address alone"),
    (addressed("r3: 192.0.2.3/24"), 10, "is not valid", "an address"),
    (addressed("r3: 192.0.2.013"), 10, "not an IPv4 address", "no leading zeros"),
    (addressed("r3: 192.0.2"), 10, "not an IPv4 address", "four numbers"),
    (THREE + "network: {addresses: [a, b, c]}", 5, "must be a mapping", "r1: 192.0.2.11"),
    (THREE + "network: {addresses: {r1: a, r2: b, r3: c}}", 5, "no swarm_domain", "`peers`"),
    (THREE + "gaol: [1, 2]", 5, "'gaol' is an unknown key", "Did you mean 'goal'?"),
    (THREE + "Goal: [1, 2]", 5, "'Goal' is an unknown key", "Did you mean 'goal'?"),
    (THREE + "rate: 5", 5, "'rate' is an unknown key", "under `protocol`"),
    (THREE + "max_speed: 5", 5, "unknown key", "under a robot"),
    (THREE + "  goal: [731, 2]", 5, "'goal' is indented", "left margin"),
    (fourth("postion: [731, 2]"), 5, "robots.r4: 'postion'", "Did you mean 'position'?"),
    (THREE.replace("robots:", "robots"), 1, "a colon is missing", "after the key"),
    (THREE.replace("r3:", "r3"), 4, "a colon is missing", "after the key"),
    (THREE.replace("r3: ", "r3:"), 4, "no space", "space after the colon"),
    (THREE + "goal [731, 2]\n", 5, "a colon is missing", "after the key"),
    (THREE + "goal:[731, 2]\n", 5, "no space", "space after the colon"),
    (THREE + "defaults:\n  yaw 731\n\n  gain: 1", 6, "a colon is missing", "after the key"),
    (THREE + "defaults:\n  yaw:731\n  gain: 1", 6, "no space", "space after the colon"),
    (fourth("yaw 731"), 5, "unknown key", "colon after the key"),
    (fourth("yaw:731"), 5, "unknown key", "space after the colon"),
    (fourth("yaw: 1,731"), 5, "unknown key", "decimal point"),
    (fourth("stuck: no, -731"), 5, "unknown key", "Use one of"),
    (fourth("drive: 731"), 5, "robots.r4.drive", "holonomic"),
    (fourth("position: [1,731, 2]"), 5, "decimal comma", "decimal points"),
    (fourth("position: [1,731, 2,5]"), 5, "two or three numbers", "decimal points"),
    (fourth("position: [731 m, 2]"), 5, "must be a number", "no unit"),
    (fourth("position: [.nan, 731]"), 5, "robots.r4.position: is not finite", "real number"),
    (fourth("slot: [731, -.inf]"), 5, "robots.r4.slot: is not finite", "real number"),
    (fourth("slot: [731e999, 0]"), 5, "is not finite", "real number"),
    (fourth("slot: secret"), 5, "two or three numbers", "`private`"),
    (fourth("position: [731e9, 0]"), 5, "position is beyond", "metres"),
    (fourth("origin: {position: [731e9, 0]}"), 5, "origin is beyond", "metres"),
    (fourth("yaw: 731"), 5, "out of range", "-7 to 7"),
    (fourth("position: [731, 0], track: a.csv"), 5, "both", "Keep one"),
    (fourth("pose_type: NavSatFix"), 5, "needs a datum", "Add `datum"),
    (fourth("pose_topic: my odom"), 5, "pose_topic", "A topic is"),
    (fourth(r'track: "logs\run.csv"'), 5, "control character", "backslash"),
    (fourth(r'track: "C:\logs\x.csv"'), 5, "is not YAML", "backslash"),
    (fourth(r'track: "\e[2J.csv"'), 5, "control character", "Type it again"),
    (fourth(r'"\e[2J": 1'), 5, "unknown key", "Use one of"),
    (fourth("position: [731, 2"), 5, "is not YAML", "brackets"),
    (THREE + "\tr4: {position: [731, 2]}", 5, "is not YAML", "not tabs"),
    (THREE + "  r2: {position: [731, 2]}", 5, "'r2' is repeated (first on line 3)", "Rename"),
    (THREE + "  1:", 5, "has the topics /r1, as 'r1' does", "Rename"),
    (THREE + "  tb-1:\n  tb_1:", 6, "/tb_1", "Rename"),
    (THREE + "  ../up:", 5, "not valid", "no slash"),
    (THREE + '  "a\\e[0m":', 5, "control character", "Type it again"),
    (THREE + "  撅城:", 5, "makes no topic name", "Latin letter"),
    (THREE + "  operator:", 5, "taken by the operator", "Rename"),
    (THREE + "edges:\n- [r1, r2]\n- [r2, rr3]", 7, "'rr3' is an unknown robot", "mean 'r3'?"),
    (THREE + "edges: [[r1, r1]]", 5, "joined to itself", "Remove"),
    (THREE + "edges: [r1, r2]", 5, "a list of 2", "[r1, r2]"),
    (THREE + "edges: [[r1, r2]]", 5, "not connected", "[r1, r3]"),
    (THREE + "edges: [[r1, r2], [r2, r3]]", 5, "'r1' is a leaf", "accept_exposed: [r1]"),
    (THREE + "edges: [[r1, r2], [r2, r3]]\naccept_exposed: [r1]", 5, "'r3' is a leaf", "[r3]"),
    (THREE + "accept_exposed: [r9]", 5, "unknown robot", "r1"),
    ("robots: {r1: , r2: }", 1, "at least three", "Add robots"),
    ("robots: [r1, r2, r3]", 1, "must be a mapping", "r1: {"),
    (THREE + "defaults: {slot: [731, 0]}", 5, "cannot be shared", "each robot"),
    (THREE + "version: 2\nnovelty: 1", 5, "formats up to 1", "Upgrade"),
    (THREE + "protocol: {quorum: 4}", 5, "more than there are robots", "Lower"),
    (THREE + "protocol: {directions_per_step: 6}", 5, "too large", "1 to 5"),
    (THREE + "protocol: {trusted: [[r1, r2]]}", 5, "opening: paper", "Remove"),
    (THREE + "datum: [731, 8]", 5, "not on Earth", "latitude"),
    (THREE + "network: {swarm_domain: 3, local_domain: 3}", 5, "same domain", "different"),
    (THREE + "workspace: {min: [0, 0], max: [1, 1]}\ngoal: [731, 0]", 6, "outside", "widen"),
    (THREE + "workspace: {min: [731, 0], max: [1, 1]}", 5, "is empty", "lower numbers"),
    (THREE + "goal: !!python/object/apply:os.getcwd []", 5, "tags are not read", "Remove"),
    (THREE + "goal: *there", 5, "no finished anchor", "Define"),
    (THREE + "goal: &loop [*loop]", 5, "no finished anchor", "Define"),
    (THREE + "---\ngoal: [731, 2]", 6, "second YAML document", "Remove"),
    ((THREE + "  Zoë:").encode("cp1252"), 5, "not UTF-8", "Save"),
    ("# nothing yet", 0, "is empty", "mwnppac init"),
    ("crazyflies: []", 0, "fleet file", "init --from"),
    (b"PK\x03\x04\x14\x00\x06\x00", 0, "not plain text", "Save"),
    (THREE + "# \x1b[0m", 0, "control characters", "plain text"),
]


def refusal(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        load_swarm(path)
    return str(caught.value)


@pytest.mark.parametrize(("content", "line", "problem", "cure"), CASES, ids=[c[2] for c in CASES])
def test_file_place_and_cure(tmp_path, content, line, problem, cure):
    path = tmp_path / "swarm.yaml"
    where, _, text = refusal(path, content).partition(": ")
    assert where == (f"{path}:{line}" if line else str(path))
    assert problem in text
    assert cure in text
    assert SECRET not in text
    assert text.isprintable()


def test_the_command_exits_with_2_and_prints_one_line(tmp_path, mwnppac):
    path = tmp_path / "swarm.yaml"
    path.write_text(THREE + "gaol: [1, 2]")
    expected = f"mwnppac: {path}:5: 'gaol' is an unknown key. Did you mean 'goal'?\n"
    assert mwnppac("simulate", path, "--json") == (2, "", expected)


@pytest.mark.parametrize("name", ["absent.yaml", ".", "\x1b[2J\n\u202e.yaml", "x" * 300])
def test_a_path_that_cannot_be_read(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read") as caught:
        load_swarm(tmp_path / name)
    assert str(caught.value).isprintable()


def laughs(merge):
    lines = ["a0: &a0 {x: 1, y: 2}"]
    for level in range(1, 30):
        aliases = "[" + ", ".join([f"*a{level - 1}"] * 9) + "]"
        lines.append(f"a{level}: &a{level} " + (f"{{<<: {aliases}}}" if merge else aliases))
    return "\n".join(lines)


BEYOND = {
    "size": (THREE + "#" * MAX_BYTES, "limit of 4 MiB"),
    "nesting": ("goal: " + "[" * 100_000, "limit of 20"),
    "some nesting": ("goal: " + "[" * 21 + "]" * 21, "limit of 20"),
    "aliases": (laughs(merge=False), "limit of 500,000 values"),
    "merges": (laughs(merge=True), "limit of 500,000 values"),
    "text": (fourth("track: " + "a" * 2000), "limit of 1024"),
    "robots": ("robots:\n" + "".join(f" r{k}:\n" for k in range(MAX_ROBOTS + 1)), "limit of 2000"),
}


@pytest.mark.parametrize("limit", BEYOND)
def test_a_limit_is_named(tmp_path, limit):
    content, words = BEYOND[limit]
    assert words in refusal(tmp_path / "swarm.yaml", content)


def test_the_largest_swarm_fits_the_other_limits():
    robots = "".join(
        f"  robot_{k}: {{<<: *base, position: [{k}.123456, 2.123456, 3], slot: [{k}.5, 0, 0]}}\n"
        for k in range(MAX_ROBOTS)
    )
    edges = "".join(
        f"  - [robot_{k}, robot_{(k + step) % MAX_ROBOTS}]\n"
        for k in range(MAX_ROBOTS)
        for step in (1, 7, 50)
    )
    swarm = make_swarm(f"defaults: &base {{gain: 1, radius: 1}}\nrobots:\n{robots}edges:\n{edges}")
    assert (len(swarm.robots), len(swarm.edges)) == (MAX_ROBOTS, 3 * MAX_ROBOTS)
