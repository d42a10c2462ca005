"""From aligned samples to picks, summaries and snippets."""
