"""From coded bits to the launched field."""
