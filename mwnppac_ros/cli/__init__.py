"""The `mwnppac` command, one file per subcommand."""
