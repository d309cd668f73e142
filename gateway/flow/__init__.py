"""How messages move: in through the inbox, through a worker, out through the outbox."""
