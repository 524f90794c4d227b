"""A work-precision benchmark of ODE solvers."""
