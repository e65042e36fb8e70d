"""What a user asks for: the spec of a job and of a study."""
