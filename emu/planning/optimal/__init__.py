"""The static placement with the least RO on any graph, and a proven bound on that RO. Start at `search`."""
