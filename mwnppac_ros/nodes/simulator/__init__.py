"""The simulator's node, and those that score and record it."""
