"""Mathematics with no emulation: the formula, expected cost, and the best static placements."""
