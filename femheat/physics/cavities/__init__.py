"""Air cavities, each replaced by a solid of equivalent conductivity."""
