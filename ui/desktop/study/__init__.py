"""Work on a study that has been recorded or imported."""
