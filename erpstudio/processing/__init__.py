"""From samples to trials and averages, by one causal path for streams and files."""
