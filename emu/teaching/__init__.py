"""Coursework: `emu new`, `emu check`, `emu grade` and the labs."""
