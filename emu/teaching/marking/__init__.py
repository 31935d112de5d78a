"""Marking a class: reading a download, running the contest or checking the forms, and writing the gradebook."""
