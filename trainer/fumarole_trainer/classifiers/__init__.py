"""The classification methods, and the training that they share."""
