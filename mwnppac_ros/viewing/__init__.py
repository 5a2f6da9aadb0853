"""Pictures of an epoch and of a run."""
