"""Restricted zones: aviation formats, and any vector layer."""
