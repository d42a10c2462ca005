"""Volcano-seismic monitoring that does its work at the station."""
