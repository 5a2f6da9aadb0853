"""Starting processes, for the commands and the launch files."""
