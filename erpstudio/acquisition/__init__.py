"""Sources of EEG, each delivering samples on an even grid with their markers."""
