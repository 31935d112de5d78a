"""Trying a policy on small networks, and saying what is wrong with it."""
