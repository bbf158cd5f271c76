"""The numbers that each figure draws."""
