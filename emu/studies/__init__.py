"""Many runs or none: the formula, expected cost, sweeps and comparisons."""
