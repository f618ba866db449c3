"""Local search from one point, with SLSQP and a walk over the grid."""
