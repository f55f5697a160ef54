"""Grey, diffuse radiation between surfaces that see each other.

`curves`, `shadows`, `kernels` and `view_factors` are geometry alone. `survey` lays a model's
enclosures on its outline, and `radiosity` has their equations.
"""
