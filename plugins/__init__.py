"""The built-in policies, a folder a family. Each module registers itself as an outsider's file does."""
