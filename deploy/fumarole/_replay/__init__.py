"""Recordings through the stations' own code and the collector.

`archive` finds what the files hold, `tasks` cuts it into station work that can run anywhere, and `run` hands
the messages to the collector in order of time, directly or through `brokered`.
"""
