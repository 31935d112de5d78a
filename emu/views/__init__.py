"""What people see: tables, the trace, the dashboard and figures."""
