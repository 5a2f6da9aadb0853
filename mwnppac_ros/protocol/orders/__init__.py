"""The operator's orders: how they are given, taken and confirmed."""
