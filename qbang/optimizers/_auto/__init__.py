"""`Auto`: sweeps, searches along past moves, and restarts. `_method` puts the parts together."""
