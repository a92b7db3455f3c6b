"""One function for each command: it reads the options, calls the mathematics and gives a result."""
