"""Sweeps: the runs, the folder that keeps them, what they depend on, and the cluster."""
