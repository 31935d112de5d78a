"""Pictures, made with matplotlib."""
