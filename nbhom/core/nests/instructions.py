"""Expressions as data, so that no model compiles anything and none can run code.

A program is a list of instructions over registers. An instruction is four integers: its
operation, its target, and two operands.
"""

# LOAD reads an entry of the unknowns. The operations from COPY on have one operand.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, COPY, NEGATE, EXP, LOG, SQRT, LOAD = range(11)
OPERATION, TARGET, FIRST, SECOND, WIDTH = range(5)
