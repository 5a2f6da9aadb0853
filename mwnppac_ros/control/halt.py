"""A stop that a robot has decided on itself, and keeps until it is told to resume."""

from dataclasses import dataclass

from mwnppac_ros.common.words import TextEnum


class HaltReason(TextEnum):
    """Why a robot does not trust itself to move. Stored stops hold these names."""

    NOT_MOVING = (
        "its pose does not follow its commands; check the motors, `command_topic`, `max_speed` and "
        "the pose source, then resume"
    )
    WRONG_WAY = (
        "it does not move as commanded; check `command_frame`, `pose_axes` and the yaw of its "
        "`origin` and its pose, then resume"
    )
    OUTSIDE = (
        "it is well outside the `workspace` and not coming back; bring it back, check its `origin` "
        "and `command_frame`, then resume"
    )
    ODOMETRY_RESET = (
        "its odometry went back to zero; put it on its `origin`, reset the odometry there, then "
        "resume"
    )


@dataclass
class Halt:
    """Shared by the parts of one robot that may stop it."""

    reason: HaltReason | None = None
    last_resume: int = 0
    """The number of the operator's latest `resume`. Only a later one lifts a halt."""

    def take_resume(self, number: int) -> None:
        if number > self.last_resume:
            self.reason, self.last_resume = None, number
