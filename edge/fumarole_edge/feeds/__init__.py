"""Where a station's samples come from."""
