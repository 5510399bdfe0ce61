"""Samples of lifetimes: checking them, reading them from files, and describing them without a model."""
