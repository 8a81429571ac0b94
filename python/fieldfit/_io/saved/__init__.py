"""Results as versioned JSON, and models and methods as text."""
