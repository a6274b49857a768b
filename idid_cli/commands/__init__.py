"""One Click command a file, and what they share."""
