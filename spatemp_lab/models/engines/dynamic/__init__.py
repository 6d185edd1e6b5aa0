"""The engine of dynamic panels: yₜ = φyₜ₋₁ + ηWyₜ + Xₜβ + MXₜγ + effects + εₜ.

`recursion` runs the process, `nickell` corrects the bias of region effects, `random_effects`
quasi-demeans, and `impacts` gives the short and the long run.
"""
