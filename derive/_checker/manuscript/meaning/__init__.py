"""What the symbols and equations of a manuscript stand for."""
