"""The forecast after a large earthquake: its choices, its numbers and its words."""
