"""What is solved: the description of a contact problem, and the checks of that description.

Read in this order:

- parameters.py: parameters, and the expressions of them that may stand for a number.
- parameter_space.py: all of a problem's parameters, and the checks of a point.
- field.py: loads and clearances that vary from place to place.
- cells.py: the table of cell types.
- mesh.py: checks of a mesh, and its named boundaries, subdomains and node sets.
- parts.py: materials, scales of bodies, and loads on a part of a boundary.
- obstacles.py: rigid obstacles, and the distance to them.
- contact.py: a contact and its friction law.
- joints.py: remote points, bolts and ties.
- morph.py: a dimension that varies.
- scalars.py: all of a problem that may hold a parameter.
- problem.py: `Problem`, which joins all of these.
"""
