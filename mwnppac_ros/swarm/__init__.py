"""What describes a swarm: its file, graph, keys and bundles."""
