"""Flags to a request, one file a command; errors to exit codes in `main`."""
