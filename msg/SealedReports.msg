# Robots' answers to an operator's call. One robot hands over those of many.

uint8[] ephemeral  # X25519 key of the run of the operator that called
uint8[] sealed     # the reports, each encrypted by the robot that it is about
