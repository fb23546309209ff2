"""What is on disk: the BIDS study, other programs' files, and models."""
