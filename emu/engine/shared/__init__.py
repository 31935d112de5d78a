"""Shared delivery: players, and the downloads that compete for the links."""
