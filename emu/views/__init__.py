"""What people see: terminal output, plots, the dashboard and the report."""
