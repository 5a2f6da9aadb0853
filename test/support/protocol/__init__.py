"""Real agents on a network in memory, with faults."""
