"""The best plan for known demand."""
