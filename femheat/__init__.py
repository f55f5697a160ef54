"""Heat conduction by finite elements, with error bars that hold."""
