"""One reader for each kind of archive. Each gives records, and says why where it cannot."""
