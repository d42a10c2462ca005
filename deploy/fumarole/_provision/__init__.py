"""From a station table to everything that a secure network needs."""
