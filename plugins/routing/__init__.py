"""Which holder serves a chunk, and over which links."""
