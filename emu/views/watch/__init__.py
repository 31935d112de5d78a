"""`emu watch`. A `Session` drives the model, plain functions draw it as text, and `Dashboard` gives them a screen."""
