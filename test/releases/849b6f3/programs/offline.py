"""Average some readings with each method and without ROS, and print what each member gets."""

import json

from mwnppac_ros import Method, private_average

READINGS = {"a": [1, 10], "b": [2, 20], "c": [3, 60], "d": [6, -10]}
EDGES = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
TUNED = Method(
    gains="accelerated",
    directions_per_step="all",
    ring=True,
    tolerance=1e-5,
    mask_scale=1e4,
    extent=1e3,
    virtual_dimensions=4,
)

recorded = private_average(READINGS, EDGES, record=True, seed=7)
again = private_average(READINGS, EDGES, record=True, seed=7)
averages = {
    "default": recorded,
    "tuned": private_average(READINGS, EDGES, TUNED),
    "tree": private_average(READINGS, EDGES, Method(aggregation="tree")),
    "paper": private_average(READINGS, EDGES, Method(opening="paper"), trusted=EDGES[:1]),
}
seen = {
    "estimates": {
        method: {name: list(estimate) for name, estimate in average.estimates.items()}
        for method, average in averages.items()
    },
    "steps": recorded.steps,
    "last_step": max(message.step for message in recorded.transcript),
    "links": sorted({message.sender + message.receiver for message in recorded.transcript}),
    "repeats": all(
        (first.y == second.y).all() and (first.weight == second.weight).all()
        for first, second in zip(recorded.transcript, again.transcript, strict=True)
    ),
}
print(json.dumps(seen))
