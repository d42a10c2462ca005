"""What analysts decide about events, and the training set that follows from it."""
