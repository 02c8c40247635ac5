"""What keeps a derivative right when a program does something unusual. The plain path needs none of it.

traces.py    the two modes, with the guards below switched on
boundary.py  copies and checks of what enters and leaves a differentiation
values.py    constants, lists of tracers, in-place updates, and tracers that are out of date
zeros.py     exact zeros, which an infinite slope must not turn into NaN
manners.py   the rest of an array's interface, and the ways out of a trace
calls.py     NumPy calls that have options, or no rule
errors.py    refusals, which name the call that the user wrote
"""
