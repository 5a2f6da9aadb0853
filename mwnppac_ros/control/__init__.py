"""From a pose to a command: pose checks, frames, laws, limits and avoidance."""
