# An operator's signed order, encrypted to one run of one robot.

string receiver
uint8[] ephemeral  # X25519 key used for this message alone
uint8[] sealed
