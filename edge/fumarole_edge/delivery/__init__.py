"""Store and forward: from the station's messages to the collector's acknowledgement."""
