"""Signal processing. What a station imports avoids scipy.signal, which alone takes about 48 MiB."""
