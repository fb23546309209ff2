"""Small widgets that the start page, the wizard and the study view share."""
