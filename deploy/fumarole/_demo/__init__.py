"""A simulated volcano watched by the real agents, broker, collector and console."""
