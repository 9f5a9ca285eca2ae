"""Each module here is a command of that name, given by its ``command``; each package is a group.

A module's ``USUAL`` names the options that its ``--help`` puts first, and ``EXAMPLES`` has two lines of arguments.
All are imported for ``ecofit --help``, so they import the rest of ecofit only when they run.
"""
