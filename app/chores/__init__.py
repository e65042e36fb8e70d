"""What the API process does in the background."""
