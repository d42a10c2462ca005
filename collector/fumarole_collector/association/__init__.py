"""Which picks belong to one event."""
