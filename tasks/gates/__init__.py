"""The three data-quality gates: Great Expectations suites over summary frames."""
