"""`cgq verify`: how many digits of someone's table are right."""
