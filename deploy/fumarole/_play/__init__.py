"""Plays recordings as a digitizer would, for trials on the bench."""
