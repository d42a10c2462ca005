"""Rules that watch the catalogue, and the delivery of what they raise."""
