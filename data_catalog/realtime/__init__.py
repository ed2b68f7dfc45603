"""What was known when: publications matched to a catalog and cut at an origin."""
