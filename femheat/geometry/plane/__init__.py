"""Outlines in a plane: the faces that they enclose, and the slips of whoever drew them."""
