"""Inputs whose cells are not members: ``--layout matrix`` and ``--layout incidence``.

`arrays` reads them from arrays, and `tables` from anything with columns. Both end in `instances`.
"""
