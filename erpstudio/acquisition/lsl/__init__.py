"""Amplifiers and markers over Lab Streaming Layer."""
