"""The keys, and the reading of what a user wrote. This folder knows no physics."""
