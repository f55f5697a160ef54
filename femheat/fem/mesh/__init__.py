"""scikit-fem meshes with exact curves, refined along any axis and to any depth."""
