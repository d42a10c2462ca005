"""What the pages and the API read from the catalogue."""
