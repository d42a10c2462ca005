"""Trains the P-wave detector from picked records."""
