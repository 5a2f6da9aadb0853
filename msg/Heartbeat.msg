# A robot's signed sign of life, for the operator and whoever listens. It holds no private data.

uint32 version          # of the protocol
string sender
uint64 session          # random, new at each start
uint64 sequence
uint64 settings_digest  # of the public part of the swarm file
uint64 keys_digest      # of every public key
uint64[] echoes         # per robot, the session of it that the sender is linked to, or 0
uint64 epoch            # the latest that the sender started
string problem          # why the sender has no valid pose; empty if it has one
string waiting          # why the sender expects no epoch now; empty if it expects one
string[] links          # the neighbours with which it has a working link
string[] missing        # the robots that it has done without for the whole waiting time
uint64 orders_digest    # of the salted orders that it holds, new goals aside
uint8[] inbox           # X25519 key of this session, to which the operator seals orders
uint8[] report          # a ticket, which an order must quote to show that it is fresh
uint8[] signature       # Ed25519
