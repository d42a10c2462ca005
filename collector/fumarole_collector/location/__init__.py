"""Travel times, and hypocentres from arrival times."""
