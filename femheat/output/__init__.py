"""Tables, pictures, files and the report, all made from `Results` alone."""
