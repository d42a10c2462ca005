"""Labelled archives: reading them in their several formats, cleaning them, and cutting their events."""
