# An operator's call for reports, and perhaps an order, encrypted to one run of one robot.

string receiver
uint8[] ephemeral  # X25519 key of this run of the operator
uint8[] sealed
