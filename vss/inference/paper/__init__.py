"""The algorithm of Toth, Leitinger and Witrisal as published, and its joint variant.

Read reference.py first: the other files are its fast form, and cite the same equations. See also docs/paper.md.
"""
