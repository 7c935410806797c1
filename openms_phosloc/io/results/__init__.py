"""What the tools write into hits and tables, and how it is read back."""
