"""The shipped scenarios, installed as `emu_scenarios` so that they are found by name."""
