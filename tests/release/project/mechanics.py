"""A helper module."""


def area(width, depth):
    return width * depth
