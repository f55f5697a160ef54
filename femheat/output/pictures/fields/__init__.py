"""Pictures of fields, drawn by PyVista."""
