"""The running station: the pure core joined to a feed, a clock, a card and the link."""
