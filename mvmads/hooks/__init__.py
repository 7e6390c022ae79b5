"""The hook specifications, the types that they exchange, and the loading of plugins."""
