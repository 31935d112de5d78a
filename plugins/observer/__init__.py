"""Metrics beyond the summary's own."""
