"""The `openms-phosloc` command and its demo."""
