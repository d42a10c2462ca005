"""The running collector: the pure core joined to the broker."""
