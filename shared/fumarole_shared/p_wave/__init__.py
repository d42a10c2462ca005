"""The P-wave detector of Miranda et al. (2020), as the trainer, the station and the collector share it."""
