"""What a swarm file says of one robot. Each field here is a key, with its default and meaning."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.common.motion_models import MOTION_MODELS, MotionModel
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

    position: Vector = key(
        Point(),
        _ZERO,
        "Where the zero of the robot's poses lies in the shared frame, m. For wheel odometry, "
        "that is where the robot starts.",
        private=True,
    )
    yaw: float = key(
        _ANGLE,
        0.0,
        "Where the x axis of the robot's poses points in the shared frame, rad. For wheel "
        "odometry, that is the way the robot faces at the start.",
        private=True,
    )


@dataclass(frozen=True, kw_only=True)
class Robot:
    """One robot. All but its name, its public key and whether it has a slot is its own secret."""

    name: str
    mean_slots: tuple[float, ...] = field(default=(), repr=False)
    """The whole swarm's in each shape, end to end, if its bundle has them. It is not a key."""
    slot: Vector | Literal["private"] | None = key(
        OrWord(Point(), "private"),
        None,
        "The robot's offset in the formation, m, or `private` if only its owner knows it. A robot "
        "with no slot gets the centroid and is not steered.",
        private=True,
    )
    slots: dict[str, Vector] | None = key(
        MappingOf(NAME, Point(), "vee: [-1, 1]"),
        None,
        "The robot's offset in each `private` shape after the first, by the shape's name, m.",
        private=True,
    )
    public_key: str | None = key(
        PUBLIC_KEY,
        None,
        "The robot's public key, as `mwnppac keygen` prints it. Default: `provision` makes the "
        "robot a key.",
    )

    pose_topic: str = key(
        TOPIC,
        "odom",
        "The topic of the robot's poses. It is in the robot's namespace unless it starts with '/'.",
    )
    pose_frame: str | None = key(
        _FRAME,
        None,
        "The robot's frame on tf, such as `base_link`. If given, its poses come from tf and not "
        "from `pose_topic`.",
    )
    pose_type: str = key(
        Choice("auto", "Odometry", "PoseStamped", "PoseWithCovarianceStamped", "NavSatFix"),
        "auto",
        "The message type on `pose_topic`. With `auto`, it is taken from the publisher.",
    )
    pose_axes: str = key(
        Choice("enu", "ned"),
        "enu",
        "Which way x, y and z point in the robot's poses: east, north and up, or north, east and "
        "down.",
    )
    origin: Origin | None = key(
        Section(Origin),
        None,
        "Where the frame of the robot's poses lies in the shared frame. Wheel odometry needs "
        "this, since it starts at zero.",
        private=True,
    )
    pose_timeout: float = key(
        _SECONDS, 0.5, "The robot stops and counts as missing if no pose has come for this long, s."
    )
    steer_timeout: float | None = key(
        _SECONDS,
        None,
        "The robot stops if its latest pose is older than this, even a latched one, s. Default: "
        "`pose_timeout`, up to 2.",
    )
    max_pose_error: float = key(
        Number(0.001, 1e9),
        20.0,
        "The robot counts as missing while the covariance of its pose gives a larger standard "
        "deviation than this in x or y, m.",
    )
    max_height_error: float = key(
        Number(0.001, 1e9),
        0.5,
        "The robot is not told to climb or sink while its GNSS fix reports a larger standard "
        "deviation than this in height, m.",
    )
    jump_speed: float | None = key(
        Number(0.01, 1e4),
        None,
        "A pose that moves faster than this has jumped, and the robot stops until it is steady, "
        "m/s. Default: 4 times `max_speed`, or 30 with no slot.",
    )
    jump_margin: float | None = key(
        Number(0, 1e4),
        None,
        "How far a pose may move, beyond what `jump_speed` allows, before it counts as a jump, m. "
        "Default: 7 times its noise, and at least 0.5.",
    )
    jump_timeout: float = key(
        _SECONDS,
        1.0,
        "How long a pose must be steady after a jump before the robot uses it again, s.",
    )
    clock_timeout: float = key(
        _SECONDS,
        2.0,
        "Under `use_sim_time`, the robot stops if /clock stands still for this many real seconds.",
    )
    centroid_frame: str | None = key(
        _FRAME,
        None,
        "The name of a tf frame that the robot publishes at the centroid. Default: none.",
    )

    drive: str = key(
        Choice(*MOTION_MODELS),
        "holonomic",
        "How the robot moves. A `holonomic` one goes in any direction, and a `differential` one "
        "turns and drives forward.",
    )
    command_topic: str = key(
        TOPIC,
        "cmd_vel",
        "The topic on which the robot's base takes commands. It is in the robot's namespace "
        "unless it starts with '/'.",
    )
    command_type: str = key(
        Choice("auto", "Twist", "TwistStamped", "PoseStamped"),
        "auto",
        "The message type on `command_topic`. With `auto`, it is taken from the subscriber. A "
        "PoseStamped is a position for an autopilot to hold.",
    )
    command_frame: str = key(
        Choice("body", "world"),
        "body",
        "The axes of the commanded velocities. `body` is the robot's forward, left and up, and "
        "`world` is the axes of its poses.",
    )
    command_vertical: bool = key(Flag(), True, "Whether the robot may be told to climb or sink.")
    silent_after: float | None = key(
        _SECONDS,
        None,
        "How long after a stop the robot ceases to publish commands, so that a joystick or a "
        "pilot can take over, s. Default: never.",
    )
    autopilot_topic: str | None = key(
        TOPIC,
        None,
        "The topic of the autopilot's own local pose, a PoseStamped. Set-points start from that "
        "pose, so the first one does not move the drone.",
    )
    max_speed: float = key(
        Number(0.001, 100), 0.5, "The highest speed that the robot is told to go, m/s."
    )
    max_turn_rate: float = key(
        Number(0.001, 100), 2.0, "The fastest that the robot is told to turn, rad/s."
    )
    max_acceleration: float = key(
        Number(0.001, 1000),
        1.0,
        "How fast the robot's commanded velocity may change, m/s^2. Give no more than its base "
        "can do, so that it brakes in time.",
    )
    reaction_time: float = key(
        _DELAY,
        0.4,
        "The lag of the robot's motors plus the delay of its commands, or a little more, s.",
    )
    gain: float = key(
        Number(0.001, 10),
        2.0,
        "How fast the robot heads for its place in the formation: m/s for each metre that it is "
        "away.",
    )
    arrive_within: float | None = key(
        Number(0, 100),
        None,
        "The robot rests once it is this near to its place, m. Default: as near as the noise of "
        "its pose allows, down to 0.02.",
    )
    estimate_timeout: float | None = key(
        _SECONDS,
        None,
        "The robot stops if no new centroid has come for this long, s. Default: the longest of 1 "
        "s, three epochs at `protocol.rate`, and 0.1 s per robot. Slow links stretch that to "
        "one and a half epochs, but not beyond 3 s.",
    )
    law_timeout: float = key(
        _SECONDS, 0.5, "The robot stops if one call of its control law takes longer than this, s."
    )

    supervise: bool = key(
        Flag(),
        True,
        "Whether the robot checks its own motion. If so, it halts when it does not move as "
        "commanded, and rests when it makes no progress.",
    )
    motion_margin: float = key(
        Number(0, 1e4),
        0.05,
        "How far the robot may stray from its commands before it halts, beyond what lag and noise "
        "explain, m.",
    )
    progress_timeout: float = key(
        _SECONDS, 8.0, "The robot rests if it has come no nearer to its place for this long, s."
    )
    dead_sensor: str = key(
        Choice("auto", "warn", "stop"),
        "auto",
        "What the robot does if its pose has never changed although it was told to move, or if "
        "its laser shows nothing. With `auto` it halts for the pose after a metre, and warns of "
        "the laser. Use `stop` on hardware.",
    )

    avoid: bool = key(
        Flag(),
        False,
        "Whether the robot steers around what its laser sees. If so, it also stops while it has "
        "no scan.",
    )
    scan_topic: str = key(
        TOPIC,
        "scan",
        "The topic of the robot's LaserScan, for `avoid`. It is in the robot's namespace unless "
        "it starts with '/'.",
    )
    scan_position: Vector = key(
        Point(), _ZERO, "How far forward and left of the robot's centre its laser is mounted, m."
    )
    scan_yaw: float = key(
        _ANGLE, 0.0, "How far the robot's laser is turned to the left of forward, rad."
    )
    scan_flipped: bool = key(Flag(), False, "Whether the robot's laser is mounted upside down.")
    scan_timeout: float = key(
        _SECONDS, 0.5, "With `avoid`, the robot stops if no usable scan has come for this long, s."
    )
    scan_empty_timeout: float = key(
        _SECONDS,
        2.0,
        "The robot's laser counts as dead if it has had no echo for this long, s. `dead_sensor` "
        "says what happens then.",
    )
    radius: float = key(
        Number(0.001, 100),
        0.12,
        "The radius of a circle that encloses the robot, for keeping clear of obstacles and other "
        "robots, m.",
    )

    position: Vector | None = simulator_key(
        Point(), None, "where the robot starts, in the shared frame, m."
    )
    yaw: float = simulator_key(_ANGLE, 0.0, "the way that the robot faces at the start, rad.")
    track: str | None = simulator_key(
        Text(),
        None,
        "a log or a bag whose path the robot replays. The file's name is relative to the swarm "
        "file.",
    )
    track_topic: str | None = simulator_key(
        TOPIC, None, "the topic that holds the robot's poses, if `track` is a bag."
    )
    stuck: bool = simulator_key(Flag(), False, "whether the robot ignores every command.")
    motor_lag: float = simulator_key(
        _DELAY, 0.0, "the time constant with which the robot's motors follow a command, s."
    )
    command_delay: float = simulator_key(
        _DELAY, 0.0, "how late commands reach the robot's base, s."
    )
    dead_band: float = simulator_key(
        Number(0, 10), 0.0, "the robot's wheels ignore speeds below this, m/s."
    )
    pose_noise: float = simulator_key(
        Number(0, 100), 0.0, "the standard deviation of each coordinate of the robot's poses, m."
    )
    heading_noise: float = simulator_key(
        Number(0, 1, unit="radians"),
        0.0,
        "the standard deviation of the heading in the robot's poses, rad.",
    )
    pose_drift: float = simulator_key(
        Number(0, 100),
        0.0,
        "how far the robot's poses wander over about a minute, as GNSS does, m.",
    )
    autopilot_zero: Vector = simulator_key(
        Point(), _ZERO, "how far the zero of the robot's autopilot is from where `origin` says, m."
    )

    @cached_property
    def ros_name(self) -> str:
        return ros_name(self.name)

    @cached_property
    def motion_model(self) -> MotionModel:
        return MOTION_MODELS[self.drive]

    @cached_property
    def planar(self) -> bool:
        """Whether it is never told to change its height."""
        return not (self.motion_model.climbs and self.command_vertical)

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
