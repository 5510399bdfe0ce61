"""Refit the tables of the five papers: `published` reads them, `audit` judges a row, `document` writes it up."""
