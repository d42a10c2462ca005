"""What is added to an associated event: label, family, waveform evidence and magnitude."""
