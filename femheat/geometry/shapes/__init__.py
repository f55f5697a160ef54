"""Shapes that pygmsh draws: the built-in ones, sections and the user's own."""
