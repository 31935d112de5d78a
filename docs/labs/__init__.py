"""The course, installed as `emu_labs` so that `emu lab` works without a checkout."""
