"""What the user states about the shape of the body. `femheat.geometry` meshes it."""
