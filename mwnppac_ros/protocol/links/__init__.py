"""The sealed link between two neighbours, and the handshake that opens it."""
