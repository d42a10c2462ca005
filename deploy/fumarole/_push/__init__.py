"""Offers signed bundles to stations through retained messages, which wait for any that are away."""
