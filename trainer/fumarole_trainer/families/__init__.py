"""Finds repeating events in unlabelled data, and stacks them into templates."""
