"""The best static placement on any graph, with a proof of how far from the best it can be. Start at `search`."""
