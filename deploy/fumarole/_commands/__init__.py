"""One module a command, named after it, with a function `command` that imports what it needs when called."""
