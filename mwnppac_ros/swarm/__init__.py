"""The swarm file: its keys, its loader, graphs and fleet files."""
