"""Files and pyOpenMS objects."""
