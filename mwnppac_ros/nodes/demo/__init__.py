"""What `mwnppac demo` adds to a simulation: its tour, and what feeds its page."""
