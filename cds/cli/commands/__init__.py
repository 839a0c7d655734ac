"""One module for each family of commands, in `analysis`, `instruments`, `stored` and `administration`.

The first line of each module names its commands. A module in one of these folders is found without being listed.
"""
