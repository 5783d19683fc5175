"""Say what is wrong in the user's own names: specifications that conflict or are missing, failures, and limits.

It may use `sqp`, to find how near a limit can get, and the rooms below that.
"""
