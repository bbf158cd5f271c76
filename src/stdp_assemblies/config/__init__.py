"""Typed, frozen and validated parameters."""
