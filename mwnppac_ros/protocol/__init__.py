"""What robots say to each other. Messages and the time go in, and messages come out."""
