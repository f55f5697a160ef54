"""The equations of heat conduction, one file for each effect. Nothing here knows of refinement."""
