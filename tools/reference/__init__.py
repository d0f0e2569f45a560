"""The library's reference, written from its docstrings when the book is staged."""
