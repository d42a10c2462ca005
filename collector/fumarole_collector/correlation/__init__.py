"""Locations with no picks: from the delays between the stations' waveforms or envelopes."""
