"""Publishers' layouts, each known by its signature and read exactly."""
