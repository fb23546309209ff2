"""The readers of other programs' files. Each returns a Draft, and `assembling` treats all drafts alike."""
