"""What a manuscript prints: its displays, sentences and equations. Nothing here knows of models."""
