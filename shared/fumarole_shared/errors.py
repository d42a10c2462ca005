"""The project's one root exception."""


class FumaroleError(Exception):
    """Bad input. The message is one line that names the file, the place and the cause."""
