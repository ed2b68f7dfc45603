"""From what an origin knew to its information set: adjust, transform, and ask."""
