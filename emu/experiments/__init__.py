"""Many runs with one question: comparisons, sweeps and the learning environment."""
