"""What an experiment is: its protocol, class tree, schedule and markers."""
