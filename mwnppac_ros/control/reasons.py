"""Why a robot has no pose, and why it does not steer. The texts are public, so hold no numbers."""

from mwnppac_ros.common.words import TextEnum


class PoseProblem(TextEnum):
    """Why a robot has no pose. It then counts as missing."""

    NO_POSE = "no pose yet"
    STALE = "its pose is stale"
    FROZEN = "its pose source keeps repeating one message"
    NO_FIX = "its GNSS has no fix"
    NO_DATUM = "it gets GNSS poses, and the swarm file has no datum"
    NOT_FINITE = "its position is not finite"
    HIDDEN = "its pose is all zero, as when a marker is hidden"
    DIVERGED = "its position has diverged"
    JUMPED = "its pose jumped and is not yet steady"


class StopReason(TextEnum):
    """Why a robot that has a pose does not steer."""

    STARTING = "starting"
    NO_CENTROID = "it has no fresh centroid"
    BY_OPERATOR = "the operator stopped the swarm"
    BY_SERVICE = "its stop service was called"
    NO_HEADING = "its pose has no heading"
    NO_SCAN = "it has no fresh scan"
    NO_HOME = "set-points from GNSS poses need an `origin`: the autopilot's zero"
    LAW_RAISED = "the control law raised"
    LAW_RETURNED_NONSENSE = "the control law did not return three finite numbers"
    STALLED = "its control loop has stalled"
    CHANGING_TYPE = "its commands change type"
    SHUTTING_DOWN = "shutting down"


Reason = PoseProblem | StopReason

EXPECTED = frozenset(
    {StopReason.STARTING, StopReason.NO_CENTROID, StopReason.BY_OPERATOR, StopReason.BY_SERVICE}
)
"""The robot was asked to stop, or only waits for the swarm. Any other reason is its own fault."""
LAW_FAULTS = frozenset({StopReason.LAW_RAISED, StopReason.LAW_RETURNED_NONSENSE})
