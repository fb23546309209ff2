"""Plots that follow the theme and save themselves as PNG, SVG or CSV. They draw what they are given."""
