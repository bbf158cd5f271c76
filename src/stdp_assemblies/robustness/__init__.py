"""How often each claim holds, over the values that the paper leaves open."""
