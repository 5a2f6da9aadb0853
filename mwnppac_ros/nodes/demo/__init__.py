"""What `mwnppac demo` adds to a simulation: an operator for its tour, and what feeds its page."""
