"""What the loops of one running process share: its database, dictionary and counters."""
