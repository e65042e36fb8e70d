"""What a user asks for: the spec of a fit, section by section."""
