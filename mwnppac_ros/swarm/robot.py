"""What a swarm file says of one robot. Each field here is a key, with its default and meaning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mwnppac_ros.common.arrays import Vector
from mwnppac_ros.swarm.fields import (
    Choice,
    Flag,
    MappingOf,
    Number,
    OrWord,
    Point,
    Section,
    Text,
    key,
    simulator_key,
)
from mwnppac_ros.swarm.names import NAME, TOPIC, ros_name

PUBLIC_KEY = Text(r"[A-Za-z0-9_-]{86}", "Paste the whole line that `mwnppac keygen` printed.")
_ANGLE = Number(-7, 7, unit="radians")
_SECONDS = Number(0.05, 3600)
_DELAY = Number(0, 10, unit="seconds")
_FRAME = Text(r"[^/\s]\S*", "A tf frame has no spaces, and no '/' at its start.")
_ZERO = (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where a pose source's own frame lies in the shared frame."""

    position: Vector = key(Point(), _ZERO, "Where the pose source's zero lies, m.", private=True)
    yaw: float = key(_ANGLE, 0.0, "Where the pose source's x axis points, rad.", private=True)


@dataclass(frozen=True, kw_only=True)
class Robot:
    """One robot. All but its name, its public key and whether it has a slot is its own secret."""

    name: str
    slot: Vector | Literal["private"] | None = key(
        OrWord(Point(), "private"),
        None,
        "Its offset in the formation, m; `private` if only its owner knows. "
        "With none, the robot only estimates.",
        private=True,
    )
    slots: dict[str, Vector] | None = key(
        MappingOf(NAME, Point(), "vee: [-1, 1]"),
        None,
        "Its offset in each further shape that is `private`, by the shape's name, m.",
        private=True,
    )
    public_key: str | None = key(PUBLIC_KEY, None, "From `mwnppac keygen`, if it has its own key.")

    pose_topic: str = key(
        TOPIC, "odom", "The topic of its poses; in its namespace unless it starts with '/'."
    )
    pose_frame: str | None = key(
        _FRAME, None, "Its frame on tf, such as `base_link`, to take poses from tf and not a topic."
    )
    pose_type: str = key(
        Choice("auto", "Odometry", "PoseStamped", "PoseWithCovarianceStamped", "NavSatFix"),
        "auto",
        "The message type of its poses; `auto` takes the publisher's.",
    )
    pose_axes: str = key(Choice("enu", "ned"), "enu", "The axes of its poses.")
    origin: Origin | None = key(
        Section(Origin), None, "Where the frame of its poses lies in the shared one.", private=True
    )
    pose_timeout: float = key(_SECONDS, 0.5, "A pose is stale this long after it arrived, s.")
    steer_timeout: float | None = key(
        _SECONDS, None, "It steers on no pose older than this, s. Default: `pose_timeout`, up to 2."
    )
    max_pose_error: float = key(
        Number(0.001, 1e9),
        20.0,
        "A pose is lost if its covariance gives a larger standard deviation in x or y, m.",
    )
    jump_speed: float | None = key(
        Number(0.01, 1e4),
        None,
        "A pose that moves faster has jumped, m/s. Default: 4 `max_speed`, or 30 with no slot.",
    )
    jump_margin: float | None = key(
        Number(0, 1e4),
        None,
        "A step of the pose that is not yet a jump, m. Default: 7 times its noise, at least 0.5.",
    )
    jump_timeout: float = key(_SECONDS, 1.0, "After a jump, a pose must be steady this long, s.")
    clock_timeout: float = key(
        _SECONDS, 2.0, "Under `use_sim_time`, it stops if /clock stands still this long, real s."
    )
    centroid_frame: str | None = key(_FRAME, None, "Also publish the centroid as this tf frame.")

    drive: str = key(Choice("holonomic", "differential"), "holonomic", "How it moves.")
    command_topic: str = key(TOPIC, "cmd_vel", "The topic of its commands, named as `pose_topic`.")
    command_type: str = key(
        Choice("auto", "Twist", "TwistStamped", "PoseStamped"),
        "auto",
        "The message type of its commands; `auto` takes the subscriber's. "
        "PoseStamped is a set-point.",
    )
    command_frame: str = key(
        Choice("body", "world"),
        "body",
        "Velocities are forward, left and up, or with `world` along the axes of its poses.",
    )
    command_vertical: bool = key(Flag(), True, "With `false`, it is never told to climb or sink.")
    silent_after: float | None = key(
        _SECONDS, None, "It publishes no more commands this long after a stop, s. Default: never."
    )
    autopilot_topic: str | None = key(
        TOPIC, None, "The autopilot's own local pose, a PoseStamped, from which set-points start."
    )
    max_speed: float = key(Number(0.001, 100), 0.5, "The highest speed that is commanded, m/s.")
    max_turn_rate: float = key(
        Number(0.001, 100), 2.0, "The fastest turn that is commanded, rad/s."
    )
    max_acceleration: float = key(
        Number(0.001, 1000), 1.0, "How fast the commanded velocity may change, m/s^2."
    )
    reaction_time: float = key(
        _DELAY, 0.4, "The lag of its motors plus the delay of its commands, or a little more, s."
    )
    gain: float = key(Number(0.001, 10), 2.0, "Speed per metre from its place, 1/s.")
    arrive_within: float | None = key(
        Number(0, 100),
        None,
        "It rests this near to its place, m. Default: as near as the noise of its pose allows, "
        "down to 0.02.",
    )
    estimate_timeout: float | None = key(
        _SECONDS,
        None,
        "It stops this long after its last centroid, s. Default: max(1, 3 / rate, n / 10).",
    )
    law_timeout: float = key(_SECONDS, 0.5, "It stops if the control law takes longer, s.")

    supervise: bool = key(
        Flag(), True, "Stop if it does not move as commanded, and rest if it makes no progress."
    )
    motion_margin: float = key(
        Number(0, 1e4), 0.05, "How far it may stray from its commands beyond lag and noise, m."
    )
    progress_timeout: float = key(_SECONDS, 8.0, "It rests after this long without progress, s.")
    dead_sensor: str = key(
        Choice("warn", "stop"),
        "warn",
        "What to do if its pose has never changed under commands, or its laser shows nothing. "
        "Use `stop` on hardware.",
    )

    avoid: bool = key(Flag(), False, "Steer around what its laser sees; stop with no scan.")
    scan_topic: str = key(TOPIC, "scan", "The topic of its LaserScan, named as `pose_topic`.")
    scan_position: Vector = key(Point(), _ZERO, "How far forward and left its laser is mounted, m.")
    scan_yaw: float = key(_ANGLE, 0.0, "How far its laser is turned from forward, rad.")
    scan_flipped: bool = key(Flag(), False, "Whether its laser is upside down.")
    scan_timeout: float = key(_SECONDS, 0.5, "It stops this long after its last usable scan, s.")
    scan_empty_timeout: float = key(
        _SECONDS, 2.0, "A laser that has had no echo for this long counts as dead, s."
    )
    radius: float = key(Number(0.001, 100), 0.12, "The radius of a circle around the robot, m.")

    position: Vector | None = simulator_key(Point(), None, "where it starts, m.")
    yaw: float = simulator_key(_ANGLE, 0.0, "its first heading, rad.")
    track: str | None = simulator_key(Text(), None, "a file to replay, relative to this one.")
    track_topic: str | None = simulator_key(TOPIC, None, "the topic, if `track` is a bag.")
    stuck: bool = simulator_key(Flag(), False, "it ignores every command.")
    motor_lag: float = simulator_key(_DELAY, 0.0, "the time constant of its motors, s.")
    command_delay: float = simulator_key(_DELAY, 0.0, "how late commands reach its base, s.")
    dead_band: float = simulator_key(Number(0, 10), 0.0, "a wheel ignores lower speeds, m/s.")
    pose_noise: float = simulator_key(
        Number(0, 100), 0.0, "the standard deviation of each coordinate of its poses, m."
    )
    heading_noise: float = simulator_key(
        Number(0, 1, unit="radians"), 0.0, "the standard deviation of its headings, rad."
    )
    pose_drift: float = simulator_key(
        Number(0, 100), 0.0, "how far its poses wander over about a minute, as GNSS does, m."
    )
    autopilot_zero: Vector = simulator_key(
        Point(), _ZERO, "how far its autopilot's zero is from where `origin` says, m."
    )

    @cached_property
    def ros_name(self) -> str:
        return ros_name(self.name)

    @property
    def planar(self) -> bool:
        """Whether it is never told to change its height."""
        return self.drive == "differential" or not self.command_vertical

    def slot_in(self, shape: str | None) -> Vector:
        """Return its offset in a shape, or zero if it has none or that is not known here."""
        slot = (self.slots or {}).get(shape or "", self.slot)
        return slot if isinstance(slot, tuple) else _ZERO

    def topic(self, name: str) -> str:
        """Return the full name of one of its local topics."""
        return name if name.startswith("/") else f"/{self.ros_name}/{name}"

    def public(self) -> "Robot":
        """Return what the other robots may know."""
        slot: Literal["private"] | None = None if self.slot is None else "private"
        return Robot(name=self.name, slot=slot, public_key=self.public_key)
