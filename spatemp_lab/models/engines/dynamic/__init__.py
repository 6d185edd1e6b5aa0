"""The engine of dynamic panels: yₜ = φyₜ₋₁ + ψWyₜ₋₁ + ηWyₜ + Xₜβ + MXₜγ + effects + εₜ.

The letters are those of `Herding`, which has no ψ. `DynamicPanel` calls φ, ψ and η τ, η and ρ.

`recursion` runs the process, `modes` reduces W to a few eigenvalues, `nickell` corrects the bias
that region effects leave in instrumental variables, `random_effects` quasi-demeans, and `impacts`
gives the short run, the long run and the path between them.
"""
