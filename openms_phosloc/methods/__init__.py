"""The scoring methods. They touch no file and no pyOpenMS object."""
