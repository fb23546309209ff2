"""Trees of node models, and the registry of the methods that build them."""
