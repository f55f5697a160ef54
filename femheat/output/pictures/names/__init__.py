"""Pictures of a geometry with its names, before anything is solved."""
