"""The library of materials, and the named curves."""
