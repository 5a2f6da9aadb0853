"""Order the tests so that parallel workers keep the cores busy, and end together.

Each worker starts with an equal run of the list. Live tests mostly wait and the others compute, so
every run gets its share of both. Those that are marked `long` come early in it.
"""


def spread(items, workers):
    """Return the tests in that order. The others of one file stay together, for their fixtures."""
    live = [item for item in items if "domain" in item.fixturenames]
    live.sort(key=lambda item: item.get_closest_marker("long") is None)
    places, files = {}, {}
    for number, item in enumerate(live):
        # Not at the very start of a run, which may turn out to be the end of the one before.
        within = 0.1 + 0.9 * number / len(live)
        places[item] = (number % workers + within) / workers
    others = [item for item in items if item not in places]
    for number, item in enumerate(others):
        places[item] = files.setdefault(item.path, number / len(others))
    return sorted(items, key=places.get)
