"""Work on finished recordings: training, validation, importance and reports."""
