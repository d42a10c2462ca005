"""From samples to class probabilities: the same code in training, on a station and at the collector."""
