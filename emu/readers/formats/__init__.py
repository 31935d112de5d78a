"""Files as people save them, brought down to text, rows and graphs. What the values mean is decided a level up."""
