"""What a solve leaves, as plain data: estimates, fields and derived figures."""
