"""The matched filter: finds repeats of known waveforms in the live stream."""
