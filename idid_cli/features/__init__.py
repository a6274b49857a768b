"""What a feature does to pictures or rows in memory, for its command and its function alike."""
