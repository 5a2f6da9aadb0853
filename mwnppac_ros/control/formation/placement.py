"""What a robot needs to help stand in for another, and to tell that it is back itself."""

from mwnppac_ros.common.arrays import Array, as_vector
from mwnppac_ros.control.formation.manoeuvre import Manoeuvre
from mwnppac_ros.protocol.messages import Estimate, Placement

_DONE = 0.01
"""The robots together have no more than this left of a change of shape, s."""


def next_placement(
    last: Placement | None,
    name: str,
    manoeuvre: Manoeuvre,
    estimate: Estimate,
    *,
    cruise: Array,
    in_place: bool,
) -> Placement:
    """Return a robot's placement after it has steered by an estimate."""
    returning = name in estimate.stand_ins
    # In a change of shape the others' detours are not those of the final places.
    is_back = not returning or (in_place and estimate.formation.time_left < _DONE)
    placement = Placement(
        offset=as_vector(manoeuvre.offset + manoeuvre.detour),
        cruise=as_vector(cruise),
        mean_slots=(*estimate.mean_slot, *estimate.mean_slots),
        back=estimate.epoch if is_back else last.back if last else 0,
    )
    if last and estimate.stand_ins:
        # What such an epoch gives back must not be put in again, or its errors would add up.
        placement = placement._replace(mean_slots=last.mean_slots)
        if manoeuvre.standing and not returning:
            placement = placement._replace(offset=last.offset)
    return placement
