"""Pictures of fields in PyVista, and charts in matplotlib."""
