"""Connectivity files."""
