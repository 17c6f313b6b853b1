"""What the screen shows: pages that draw themselves as lines and take one key at a time."""
