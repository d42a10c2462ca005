"""From packets as they come to clean, aligned blocks."""
