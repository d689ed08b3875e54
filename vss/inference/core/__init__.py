"""The mathematics that all parts share: the posterior, Algorithm 4, Gauss-Newton and the weighting."""
