"""What `mwnppac check` works out from a swarm file without running it."""
