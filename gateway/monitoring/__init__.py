"""How the service stands, for probes, Prometheus, the console and `dallal status`."""
