"""Gathers events, stations and waveforms from FDSN web services, into a folder that `replay` can read."""
