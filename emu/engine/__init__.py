"""The Mesa model, its agents, the clock and the two delivery modes."""
