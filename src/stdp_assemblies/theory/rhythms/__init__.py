"""Rates that vary periodically in time: under waves, and in short phases that repeat."""
