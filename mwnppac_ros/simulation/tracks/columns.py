"""What the names in a track's header mean, and in which units."""

import math
import re
from dataclasses import dataclass

from mwnppac_ros.common.errors import Location
from mwnppac_ros.common.files import UNDECODED, not_utf8


def _spelt(*units: tuple[str, float]) -> dict[str, float]:
    return {word: size for words, size in units for word in words.split()}


_TIME = _spelt(
    ("s sec secs second seconds", 1.0),
    ("ms msec millis milliseconds", 1e-3),
    ("us \u00b5s \u03bcs usec micros microseconds", 1e-6),
    ("ns nsec nanos nanoseconds", 1e-9),
    ("min minutes", 60.0),
)
_LENGTH = _spelt(
    ("m metre metres meter meters", 1.0),
    ("cm centimetres centimeters", 0.01),
    ("mm millimetres millimeters", 0.001),
    ("km", 1000.0),
    ("ft feet", 0.3048),
    ("in inches", 0.0254),
)
_ANGLE = _spelt(("rad radian radians", 1.0), ("deg degree degrees \u00b0 \u00ba", math.pi / 180))
_UNITS = {"t": _TIME, "x": _LENGTH, "y": _LENGTH, "z": _LENGTH, "down": _LENGTH, "yaw": _ANGLE}
_EXAMPLES = {"t": "s, ms, us or ns", "yaw": "rad or deg"}
_ANY_UNIT = _TIME.keys() | _LENGTH.keys() | _ANGLE.keys()

_POSITION = "(position|pos|pose|translation|point|location|coordinate|coord)"
# Patterns over a name's words. Of two columns with one role, the earlier pattern's is read.
_ROLES = [
    (role, re.compile(pattern))
    for role, pattern in (
        ("t", r"t|time|time ?stamp"),
        ("t", r"(.* )?stamp|(unix|epoch|ros|sim|elapsed) time(stamp)?|date ?time|elapsed"),
        ("t", r"secs?|seconds"),
        ("nanoseconds", r"(.* )?(nanosec|nsecs?)"),
        *((axis, axis) for axis in "xyz"),
        *((a, rf"[tp] ?{a}|(.* )?{_POSITION} ?{a}|{a} ?{_POSITION}|p \w+ \w {a}") for a in "xyz"),
        ("x", r"east(ing)?"),
        ("y", r"north(ing)?"),
        ("z", r"up|height|alt(itude)?"),
        ("down", r"down"),
        ("yaw", r"(.* (orientation|rotation|pose) )?yaw( angle)?"),
        ("yaw", r"theta|psi"),
        *(
            (f"q{a}", rf"(q|q \w+|(.* )?(orientation|quat|quaternion|rotation)) ?{a}")
            for a in "xyzw"
        ),
        ("robot", r"(robot|agent|drone|body)( id| name)?|id|name|(.* )?child frame id"),
    )
]
QUATERNION = ("qx", "qy", "qz", "qw")
PIECE = ("duration", *(f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(8)))
"""The header of a Crazyswarm trajectory."""

# Patterns over the words of a column that has no role, with its digits left out.
_HEADING = re.compile(
    r"yaw|heading|bearing|course|azimuth|orient|theta|compass|quat|euler|attitude|direction"
    r"|\b(angles?|ang|hdg|head|brg|cog|azi|dir|facing|ori|att|rot|rotation|rotvec|rpy|ypr|psi|phi"
    r"|th|alpha|gamma|rz|r z|q ?[xyzw]|[\u03b8\u03c6\u03c8])\b|^(q|a|o|w)$"
)
_MATRIX_CELL = re.compile(r"[rm] ?[0-3] ?[0-3]")
_NO_HEADING = re.compile(
    r"\b(roll|pitch|tilt|rate|speed|vel|velocity|twist|angular|dot|per|acc|accel|acceleration|gyro"
    r"|err|error|std|stddev|sigma|var|variance|cov|covariance|accuracy|cmd|command|setpoint|target"
    r"|desired|goal|steer|steering|wheel|joint|gimbal|wind|lat|latitude|lon|lng|long|longitude"
    r"|temp|temperature|[vdw]yaw|[vd]theta)\b|yaw(rate|speed)"
)
_PER_TIME = re.compile(r"/ ?s|s ?\^? ?-[12]")


@dataclass(frozen=True)
class Column:
    index: int
    scale: float | None = None
    """To seconds, metres or radians; None if the file gives no unit."""


@dataclass(frozen=True)
class Angle:
    """A column with no role that may hold a heading."""

    index: int
    name: str
    kind: str
    """`yaw`, `compass` or a part of a quaternion if the name says which; else empty."""
    scale: float | None
    """To radians; None if the file gives no unit of angle."""


def roles_in(names: list[str]) -> set[str]:
    """Return the roles that a row would give its columns if it were the header."""
    return {meaning[1] for name in names if (meaning := _meaning(name))}


def names_pieces(names: list[str]) -> bool:
    """Tell whether a row is the header of polynomials, and not of poses."""
    return {"x^0", "y^0"} <= set(map(str.lower, names)) and not {"x", "y"} <= roles_in(names)


def piece_columns(names: list[str], location: Location) -> dict[str, Column]:
    """Crazyswarm skips the header and goes by place, so other names could be read in two ways."""
    for index, wanted in enumerate(PIECE):
        if index >= len(names) or names[index].lower() != wanted:
            raise location.error(
                f"in Crazyswarm's polynomials column {index + 1} is `{wanted}`, and here it is not",
                "Give the columns and their names in this order: duration, then x^0 to x^7, "
                "then the same for y, z and yaw.",
            )
    return {name: Column(index) for index, name in enumerate(PIECE)}


def is_unit(cell: str) -> bool:
    return _bare(cell) in _ANY_UNIT


def read_columns(names: list[str], units: list[str], location: Location) -> dict[str, Column]:
    """Find each role's column. `units` is the row below the header, if that holds units."""
    found: dict[str, list[tuple[int, int, str]]] = {}
    for index, name in enumerate(names):
        if meaning := _meaning(name):
            rank, role, unit = meaning
            below = _bare(units[index]) if index < len(units) else ""
            found.setdefault(role, []).append((rank, index, unit or below))
    if "t" not in found:
        raise location.error(
            "the header names no time", "Name the column of times `t`, or add one."
        )
    columns = {}
    for role, options in found.items():
        (rank, index, unit), *others = sorted(options)
        if others and others[0][0] == rank and role in _UNITS:
            raise location.error(
                f"columns {index + 1} and {others[0][1] + 1} could both be {role}",
                f"Keep one robot in the file, and name only the right column `{role}`.",
            )
        columns[role] = Column(index, _scale(role, unit, location))
    if not all(role in columns for role in QUATERNION):
        columns = {role: column for role, column in columns.items() if role not in QUATERNION}
    # Nanoseconds complete a time only as in a ROS stamp, straight after the seconds.
    whole = _words(names[columns["t"].index])[-1:] in (["sec"], ["secs"])
    if not (whole and columns.get("nanoseconds") == Column(columns["t"].index + 1)):
        columns.pop("nanoseconds", None)
    if "down" in columns and "z" not in columns:
        level = [" ".join(_words(names[columns[a].index])) for a in "xy" if a in columns]
        if not all(name.startswith(("east", "north")) for name in level):
            raise location.error(
                "beside `down`, x could be north or east", "Name those columns `north` and `east`."
            )
    scales = {columns[axis].scale for axis in ("x", "y", "z", "down") if axis in columns}
    if None in scales and scales - {None, 1.0}:
        raise location.error(
            "only some of x, y and z have a unit", "Give each one, as in `y [mm]`."
        )
    return columns


def other_angles(names: list[str], units: list[str], columns: dict[str, Column]) -> list[Angle]:
    """Find the columns that `read_columns` left, and that may hold a heading."""
    taken = {column.index for column in columns.values()}
    # On a map's axes, an angle may as well count from north.
    on_map = "x" in columns and _words(names[columns["x"].index])[0].startswith("east")
    angles = []
    for index, name in enumerate(names):
        stem, *bracketed = re.split(r"[(\[]", name[:200], maxsplit=1)
        words = _words(stem)
        unit = _bare("".join(bracketed)) or _bare("".join(units[index : index + 1]))
        if len(words) > 1 and words[-1] in _ANGLE:
            unit, words = words[-1], words[: -2 if words[-2] == "in" else -1]
        text = " ".join(words)
        letters = " ".join(re.sub(r"\d", " ", text).split())
        if index in taken or _NO_HEADING.search(letters) or _PER_TIME.search(f"{stem} {unit}"):
            continue
        if unit in _ANGLE or _HEADING.search(letters) or _MATRIX_CELL.fullmatch(text):
            angles.append(Angle(index, name, _kind(words, unit, on_map=on_map), _ANGLE.get(unit)))
    return angles


def _kind(words: list[str], unit: str, *, on_map: bool) -> str:
    text = " ".join(words)
    if (found := _role(words)) and found[1] in QUATERNION:
        return found[1]
    if text == "compass":
        return "compass"
    # Radians mark a mathematical angle. In degrees, `orientation` is often a compass's.
    is_yaw = text == "orientation" and _ANGLE.get(unit) == 1
    is_pose_2d = words[-2:] == ["pose", "theta"] and (not unit or unit in _ANGLE)
    return "yaw" if (is_yaw or is_pose_2d) and not on_map else ""


def _meaning(name: str) -> tuple[int, str, str] | None:
    """Return the rank, role and unit of `pose.position.x`, `Yaw (deg)` or `time_ms`."""
    if len(name) > 200:
        return None
    name, *bracketed = re.split(r"[(\[]", name, maxsplit=1)
    words = _words(name)
    if len(words) > 1 and words[-1] in _ANY_UNIT and words[-2:] != ["stamp", "nsec"]:
        found = _role(words[:-2] if words[-2] == "in" else words[:-1])
        if found and words[-1] in _UNITS.get(found[1], ()):
            return *found, words[-1]
    found = _role(words)
    return (*found, _bare("".join(bracketed))) if found else None


def _role(words: list[str]) -> tuple[int, str] | None:
    text = " ".join(words)
    matches = ((rank, role) for rank, (role, form) in enumerate(_ROLES) if form.fullmatch(text))
    return next(matches, None)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|\u00b0", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _bare(unit: str) -> str:
    return unit.strip("()[]- ").lower()


def _scale(role: str, unit: str, location: Location) -> float | None:
    if not unit or role not in _UNITS or (role == "t" and unit in ("utc", "unix")):
        return None
    if UNDECODED in unit:
        raise not_utf8(location)
    if unit not in _UNITS[role]:
        raise location.error(
            f"the unit of {role} is unknown",
            f"Use {_EXAMPLES.get(role, 'm, cm, mm, km, ft or in')}.",
        )
    return _UNITS[role][unit]
