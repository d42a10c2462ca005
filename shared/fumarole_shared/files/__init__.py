"""Files as people really save them. A station may import `config`, `text`, `mseed` and `codes`."""
