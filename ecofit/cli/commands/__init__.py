"""Each module here is a command of that name, given by its ``command``; each package is a group.

They are all imported for ``ecofit --help``, so they import the rest of ecofit only when they run.
"""
