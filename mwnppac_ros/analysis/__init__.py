"""Runs in one process, the audit and plots."""
