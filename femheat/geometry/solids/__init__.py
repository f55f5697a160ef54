"""Bodies in three dimensions: stated solids and CAD files, meshed through pygmsh."""
