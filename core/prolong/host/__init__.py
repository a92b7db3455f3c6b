"""What the work needs of its surroundings: files, progress and a second core."""
