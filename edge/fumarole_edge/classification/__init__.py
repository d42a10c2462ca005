"""Classifies each detection from the live stream."""
