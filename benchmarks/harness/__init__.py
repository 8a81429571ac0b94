"""What every section shares: the report, the clocks, child processes, and the page writer."""
