"""Estimators. They read field tables, and know nothing of the simulator."""
