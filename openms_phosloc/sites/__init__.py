"""From localized matches to protein sites."""
