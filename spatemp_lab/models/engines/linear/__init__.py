"""The engine of the linear regressions: y = ρWy + Xβ + WXθ + effects + u, u = λMu + ε."""
