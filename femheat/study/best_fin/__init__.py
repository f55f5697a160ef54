"""The fin profile that sheds most heat for its volume."""
