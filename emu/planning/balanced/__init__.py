"""The static placement that carries the highest arrival rate, and a proven bound on that rate. Start at `search`."""
