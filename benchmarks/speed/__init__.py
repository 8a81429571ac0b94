"""Wall times and memory. Run these on a quiet machine."""
