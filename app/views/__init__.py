"""What the API shows, and in which shape."""
