"""What the ladder can be asked for, and why some requests have no answer."""
