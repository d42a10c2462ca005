"""The commands that work on whole waveform files: denoising, and location with no picks."""
