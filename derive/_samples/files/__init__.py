"""Read a data file as its owner saved it, or say what is ambiguous in it and which option settles that.

text or workbook (cells) -> layout (title, header, rows) -> columns (their roles) -> numbers -> reader.
"""
