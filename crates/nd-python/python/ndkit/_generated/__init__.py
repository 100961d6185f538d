"""The functions that follow from the table of operations."""
