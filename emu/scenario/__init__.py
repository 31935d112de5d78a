"""What the user asked for: the schema, overrides, and reading a scenario file."""
