"""PostgreSQL: the embedded server, connections, signals between processes, backup."""
