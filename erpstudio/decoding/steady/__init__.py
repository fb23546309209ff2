"""The half of `auto` that decodes steady-state responses to flicker."""
