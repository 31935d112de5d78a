"""The plugin contract: base classes, hook and registry."""
