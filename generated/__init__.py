"""Modules written by `derive generate`. Do not edit them."""
