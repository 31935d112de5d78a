"""From a user's network or log to a scenario: `emu import` and `emu fit`."""
