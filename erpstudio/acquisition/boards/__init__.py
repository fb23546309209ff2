"""Amplifiers through BrainFlow."""
