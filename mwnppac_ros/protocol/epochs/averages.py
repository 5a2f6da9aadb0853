"""How the user's own values ride in an epoch.

Every member sees the sums. So a robot with no value must not put in zero: the sum without it, next
to an earlier one with it, would be its value. It puts in noise as large as a mask, new in each
epoch, and so does every robot where its value leaves room unused.

A few tallies follow the numbers. They say how many robots had no value, which one if it is just
one, and whether all values had the same length. Only then is the average published.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from mwnppac_ros.consensus.draws import Entropy, normal
from mwnppac_ros.protocol.messages import Averaged
from mwnppac_ros.swarm.averages import AverageSettings
from mwnppac_ros.swarm.model import Swarm

_SEE_STATUS = "`mwnppac status` says which"


class _Tallies(NamedTuple):
    lacking: int = 0
    who: int = 0
    """The index in the swarm of each robot that lacks a value."""
    length: int = 0
    length_squared: int = 0


def may_average(swarm: Swarm, roster: Sequence[str]) -> bool:
    """Tell whether this roster may know its averages. If not, no robot puts anything in.

    The averages of two rosters that differ by one robot give its values away. Only where that
    gives its position away too has the user accepted it.
    """
    return not swarm.stand_ins(roster)


def largest_value(swarm: Swarm, settings: AverageSettings) -> float:
    """Return the size up to which a value keeps its tolerance."""
    return swarm.protocol.extent / _scale(swarm, settings)


def number_count(swarm: Swarm) -> int:
    """Return how many numbers a swarm's averages add to an epoch."""
    return sum(each.room + _tally_count(each) for each in (swarm.averages or {}).values())


def contribution(
    swarm: Swarm,
    robot: str,
    values: Mapping[str, Sequence[float]],
    roster: Sequence[str],
    entropy: Entropy,
) -> list[float]:
    """Return the numbers that a robot puts in. A value that cannot be averaged counts as none."""
    if not may_average(swarm, roster):
        return [0.0] * number_count(swarm)
    numbers: list[float] = []
    for name, settings in (swarm.averages or {}).items():
        value = values.get(name, ())
        if not _is_usable(value, settings, largest_value(swarm, settings)):
            value = ()
        numbers += [_scale(swarm, settings) * number for number in value]
        if unused := settings.room - len(value):
            numbers += (_noise(swarm) * normal(entropy, unused)).tolist()
        if value:
            tallies = _Tallies(length=len(value), length_squared=len(value) ** 2)
        else:
            tallies = _Tallies(lacking=1, who=swarm.names.index(robot))
        numbers += [swarm.tally_unit * tally for tally in tallies[: _tally_count(settings)]]
    return numbers


def outcome(swarm: Swarm, means: Sequence[float], roster: Sequence[str]) -> Averaged:
    """Read the means of what the roster put in."""
    averaged, numbers = Averaged(), iter(means)
    for name, settings in (swarm.averages or {}).items():
        mean = [number / _scale(swarm, settings) for number in islice(numbers, settings.room)]
        tallies = _read_tallies(numbers, settings, len(roster) / swarm.tally_unit)
        if why := _objection(swarm, tallies, roster):
            averaged.withheld[name] = why
            averaged.odd_lengths[name] = _odd_lengths(tallies, settings, len(roster))
        else:
            averaged.values[name] = tuple(mean[: settings.size or tallies.length // len(roster)])
    return averaged


def _objection(swarm: Swarm, tallies: _Tallies, roster: Sequence[str]) -> str:
    if not may_average(swarm, roster):
        return "it would give away the values of the robots that are left out"
    if tallies.lacking == 1 and 0 <= tallies.who < len(swarm.names):
        return f"{swarm.names[tallies.who]} has no good value"
    if tallies.lacking == len(roster):
        return "no robot has a good value"
    if tallies.lacking:
        return f"{tallies.lacking} robots have no good value; {_SEE_STATUS}"
    if tallies.length**2 != len(roster) * tallies.length_squared:  # Their variance is not zero.
        return f"the robots' values differ in length; {_SEE_STATUS}"
    return ""


def _odd_lengths(tallies: _Tallies, settings: AverageSettings, robots: int) -> tuple[int, ...]:
    """Return the lengths that are a standard deviation or more from the mean: a minority's."""
    spread = robots * tallies.length_squared - tallies.length**2
    if tallies.lacking or not spread:
        return ()
    lengths = range(1, settings.room + 1)
    return tuple(k for k in lengths if (robots * k - tallies.length) ** 2 >= spread)


def _is_usable(value: Sequence[float], settings: AverageSettings, largest: float) -> bool:
    fits = len(value) == settings.size if settings.size else len(value) <= settings.room
    return fits and all(abs(number) <= largest for number in value)


def _read_tallies(means: Iterator[float], settings: AverageSettings, factor: float) -> _Tallies:
    return _Tallies(*(round(factor * mean) for mean in islice(means, _tally_count(settings))))


def _tally_count(settings: AverageSettings) -> int:
    """A length that the file gives needs no tallies."""
    return 2 if settings.size else len(_Tallies._fields)


def _scale(swarm: Swarm, settings: AverageSettings) -> float:
    """Return the factor that makes the average's tolerance the protocol's."""
    return swarm.protocol.tolerance / (settings.tolerance or swarm.protocol.tolerance)


def _noise(swarm: Swarm) -> float:
    """Return the largest standard deviation that the schedule has allowed for."""
    method = swarm.protocol.method
    return max(method.extent / math.sqrt(3), method.mask_scale * (method.opening == "blind"))
