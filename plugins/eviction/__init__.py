"""Which title leaves a full cache."""
