"""Fill: how copies get into caches during a run, and what that costs. Start at `base`."""
