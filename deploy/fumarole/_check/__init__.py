"""`fumarole check`: zero drift and similarity of records."""
