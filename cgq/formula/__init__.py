"""Text to a value, in whichever arithmetic it is handed: MPFR, exact or balls."""
