"""One folder for each figure: what it needs, its numbers, its drawing, caption and claims."""
