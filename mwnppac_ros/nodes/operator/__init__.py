"""The nodes with which a person or a program commands and watches a swarm."""
