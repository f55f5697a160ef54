"""Bodies that are a section, drawn out in layers or turned about an axis."""
