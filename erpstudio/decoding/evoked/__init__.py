"""The half of `auto` that decodes evoked responses: oddball, categories and imagery."""
