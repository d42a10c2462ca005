"""The catalogue as files for other programs. Every writer streams, so memory does not grow with it."""
