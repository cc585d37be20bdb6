//! Linear model predictive control, with a warm-started active-set solver.
