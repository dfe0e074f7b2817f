"""What a program written against release 0.1.0 relies on. These tests pass on that release, and never change.

They use nothing but public names, and nothing from the other tests. Later columns and keys may be appended.
"""
