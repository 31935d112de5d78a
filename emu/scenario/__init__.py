"""What the user asked for: the schema, overrides and file readers."""
