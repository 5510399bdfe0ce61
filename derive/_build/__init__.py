"""Turn models into files: generate, measure, keep fresh and cache."""
