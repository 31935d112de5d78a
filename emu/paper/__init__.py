"""The figures and tables of Ayoub et al., Applied Sciences 10(6), 2020, worked out afresh. Start at `reproducing`."""
