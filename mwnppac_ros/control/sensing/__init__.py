"""What a robot knows of itself: its checked pose, the noise of that, its scans and the time."""
