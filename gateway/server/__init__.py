"""Put a process together from its roles, start it and stop it."""
