"""Why a robot has halted, why it has no pose, why it does not steer, and what it doubts.

Others on the network can read these texts, so they hold no numbers. Each names what to look at.
"""

from dataclasses import dataclass

from mwnppac_ros.common.words import TextEnum
from mwnppac_ros.protocol.orders.outcome import WITHHELD
from mwnppac_ros.protocol.orders.states import RESTARTED


class HaltReason(TextEnum):
    """Why a robot has stopped itself until it is told to resume. Stored stops hold these names."""

    NOT_MOVING = (
        "its pose does not follow its commands; check the motors, `command_topic`, `max_speed` and "
        "the pose source, then resume"
    )
    WRONG_WAY = (
        "it does not move as commanded; check `command_frame`, `pose_axes` and the yaw of its "
        "`origin` and its pose, then resume"
    )
    NOT_TURNING = (
        "it does not turn as commanded; check the motors, its pose's heading and "
        "`max_acceleration`, then resume. Cars, which cannot turn on the spot, are not supported"
    )
    OUTSIDE = (
        "it is well outside the `workspace` and not coming back; bring it back, check its `origin` "
        "and `command_frame`, then resume"
    )
    DAMAGED_STORE = (
        "what it had stored of its stops or its orders is damaged; check its disk and its log, "
        "give the goal again, then resume"
    )
    ODOMETRY_RESET = (
        "its odometry went back to zero; put it on its `origin`, reset the odometry there, then "
        "resume"
    )


@dataclass
class Halt:
    """Shared by the parts of one robot that may stop it."""

    reason: HaltReason | None = None
    resumes: int = 0
    """How many resumes of the operator have come. Each also ends a rest."""


class PoseProblem(TextEnum):
    """Why a robot has no pose. It then counts as missing."""

    NO_POSE = "no pose yet; check `pose_topic` or `pose_frame`"
    STALE = "its pose is stale: none came within `pose_timeout`"
    FROZEN = "its pose source keeps repeating one message"
    NO_FIX = "its GNSS has no fix"
    NO_DATUM = "it gets GNSS poses, and the swarm file has no `datum`"
    NOT_FINITE = "its position is not finite"
    HIDDEN = "its pose is all zero, as when a marker is hidden"
    DIVERGED = "its position has diverged beyond `protocol.extent`"
    JUMPED = "its pose jumped by more than `jump_margin` and is not yet steady"
    LOST = "its pose source says that it is lost: the covariance is above `max_pose_error`"
    RESET = HaltReason.ODOMETRY_RESET.value


class StopReason(TextEnum):
    """Why a robot that has a pose does not steer. It goes on by itself once that is over."""

    STARTING = "starting"
    NO_CENTROID = "it has no fresh centroid: none came within `estimate_timeout`"
    BY_OPERATOR = "the operator stopped the swarm"
    RESTARTED = RESTARTED
    BY_SERVICE = "its stop service was called"
    SETTLING = "it waits for its autopilot to settle on the first set-point"
    OLD_POSE = (
        "its pose is older than `steer_timeout`; for AMCL or slam_toolbox, take it from tf with "
        "`pose_frame`"
    )
    OWN_ZEROS = (
        "all robots claim the same spot, so each counts from its own start; give each its "
        "`origin`, or poses in one shared frame, and start it again"
    )
    NO_HEADING = "its pose has no heading; use set-points or `command_frame: world`, and no `avoid`"
    CLOCK_STANDS = "/clock has stood still for `clock_timeout`"
    NO_SCAN = "it has no fresh scan: no usable one came on `scan_topic` within `scan_timeout`"
    NO_READING = (
        "its scans hold only NaN, zeros or invalid readings; check that the laser turns and is "
        "not covered, and that something is within its range"
    )
    NO_SCAN_FRAME = (
        "tf does not join the frame of its scans to `pose_frame`; its log names that frame. "
        "Publish it on tf, or set `scan_position` or `scan_yaw`"
    )
    NO_MOUNT = (
        "tf does not place its laser level on `pose_frame`; set `scan_position` or `scan_yaw`"
    )
    EMPTY_SCAN = "its laser has had no echo for `scan_empty_timeout`; check that it works"
    BOXED_IN = (
        "its laser blocks every direction; clear the way, filter out echoes of the robot's own "
        "body, or check `radius`"
    )
    NO_HOME = (
        "set-points from GNSS poses need an `origin`, the autopilot's zero, or `autopilot_topic`"
    )
    WRONG_HEIGHT = (
        "GNSS puts it far above or below its autopilot's zero; give `datum` an altitude above the "
        "ellipsoid, or set `autopilot_topic`"
    )
    NO_AUTOPILOT_POSE = "no pose came on `autopilot_topic` within `pose_timeout`"
    OFF_SET_POINT = (
        "it is far from its set-point, so none is sent; correct `origin` or set `autopilot_topic`, "
        "and start it again while it hovers"
    )
    BLOCKED = (
        "its way is blocked, so it rests; clear the way or give another goal, or check `radius`"
    )
    UNSEEN = "its laser does not cover the way that it must go, so it rests; check `scan_yaw`"
    AT_BOUND = "its way leads out of the `workspace`, so it rests"
    NO_PROGRESS = (
        "it gets no nearer to its place, so it rests; check its motors, or raise `arrive_within` "
        "or `gain`"
    )
    CANNOT_CLIMB = (
        "it does not reach its place's height; on the ground, set `command_vertical: false`"
    )
    LAW_RAISED = "the control law raised"
    LAW_RETURNED_NONSENSE = "the control law did not return three finite numbers"
    STALLED = "its control loop has stalled for `law_timeout`"
    CHANGING_TYPE = "its commands change type"
    SHUTTING_DOWN = "shutting down"


class Doubt(TextEnum):
    """What is only warned of."""

    STILL_POSE = (
        "its pose has never changed, though it was told to move; check the pose source and the "
        "motors. With `dead_sensor: stop` it would stop"
    )
    EMPTY_SCAN = (
        "its laser has had no echo for `scan_empty_timeout`; check that it works. With "
        "`dead_sensor: stop` it would stop"
    )
    STUCK_HEIGHT = (
        "its height does not follow its commands, so it is no longer told to climb; check the "
        "pose's z, or set `command_vertical: false`"
    )
    VAGUE_HEIGHT = (
        "its GNSS reports a vertical error above `max_height_error`, or no altitude, so it is not "
        "told to climb or sink"
    )
    UNPLACED_SET_POINTS = (
        "its set-points rest on GNSS, `origin` and `datum`, and it moves by any error in those; "
        "set `autopilot_topic`"
    )
    WITHHELD_ORDER = WITHHELD


Reason = PoseProblem | StopReason | HaltReason

EXPECTED = frozenset(
    {
        StopReason.STARTING,
        StopReason.NO_CENTROID,
        StopReason.BY_OPERATOR,
        StopReason.RESTARTED,
        StopReason.BY_SERVICE,
    }
)
"""The robot was asked to stop, or only waits for the swarm. Any other reason is its own fault."""
AWAITED = frozenset(
    {
        StopReason.NO_CENTROID,
        StopReason.NO_SCAN,
        StopReason.NO_AUTOPILOT_POSE,
        StopReason.NO_SCAN_FRAME,
    }
)
"""While the swarm starts, these are not yet worth a line in the log."""
LAW_FAULTS = frozenset({StopReason.LAW_RAISED, StopReason.LAW_RETURNED_NONSENSE})
