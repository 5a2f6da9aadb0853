"""Who is alive, and which robots may run an epoch together."""
