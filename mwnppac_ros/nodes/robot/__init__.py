"""The nodes of `mwnppac robot`."""
