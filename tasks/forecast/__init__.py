"""The units of work: running them, caching them, and tabulating what they return."""
