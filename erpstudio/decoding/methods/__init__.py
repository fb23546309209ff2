"""One module for each registered method. Each defines METHOD."""
