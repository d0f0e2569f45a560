"""The book's assignments. Students use `Assignment`, and instructors ``countlib course``."""

from countlib.course.assignment import Assignment

__all__ = ["Assignment"]
