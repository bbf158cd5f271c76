"""What the theories refuse, and when they warn."""
