"""Other people's files: tables, logs, networks and media."""
