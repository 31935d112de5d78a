"""Networks built from a few numbers."""
