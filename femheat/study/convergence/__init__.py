"""One result, followed over ever finer meshes."""
