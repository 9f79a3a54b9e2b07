"""Collapse of Mohr–Coulomb soil, by finite element limit analysis: blocks, footings, walls and slopes.

**The problem.** Find the largest load multiplier λ for which a stress σ within yield balances a dead load f₀ and a live
load f. For Mohr's circle of centre p (tension positive) and radius R:

    Bᵀσ = f₀ + λ f,        R + p sin φ − c cos φ ≤ 0.

Its dual is to find the mechanism u, with f·u = 1, whose dissipation less the dead load's work is least. For a slope,
c and tan φ are divided by a strength reduction F, and the factor of safety is the F at which λ = 0.

**The algorithm** is the alternating direction method of multipliers (ADMM) with over-relaxation (Boyd, Parikh, Chu,
Peleato and Eckstein 2011). Vicente da Silva and Antão (2007) apply such an augmented Lagrangian to limit analysis. The
stress is the Lagrange multiplier that ties the plastic strain to the mechanism's strain B u. With elastic moduli D, the
stiffness K = BᵀDB, a penalty δ and a relaxation α, one iteration is

    1. s = the stress within yield that is nearest to σ + D B u, in the norm of D⁻¹
    2. r = f₀ − Bᵀ(2s − σ)
    3. Δu = K⁻¹(r + λ f), with λ such that f·(u + Δu) = δ
    4. σ += α (s − σ),  u += α Δu

Here u is the mechanism times δ, which keeps the penalty out of K. The primal residual is s − σ: how far the plastic
strain is from B u. The dual residual is Δu: how far the stress is from equilibrium. D and δ change the path but not
the answer, so one factor of K serves every realisation. Each solve is for a residual, so the errors of single precision
do not add up.

**Flow that is not associated**, with a dilation ψ under φ, is the associated flow of a soil with friction ψ and an
apparent cohesion, which makes up the true strength at a mean stress p̄:

    R + p sin ψ ≤ c cos φ − p̄ (sin φ − sin ψ).

Krabbenhoft, Karim, Lyamin and Sloan (2012) solve a sequence of such problems. Here the sequence is part of the one
iteration: step 1 returns to that surface, and then p̄ += ω (p − p̄) at each Gauss point. Where p̄ = p, the stress obeys
the true yield condition and the strain the true flow rule. For a slope, F divides tan ψ as it does tan φ.

**The modules**, each of which uses only those after it:

    block, bearing, earth_pressure, slope    a mesh, its supports and its loads
    model            what those share: from named inputs to realisations, and from results to responses
    mechanisms       velocities and sliding volumes
    pilot            chooses D, and a first δ and F, by short runs on the median soil
    solver           feeds realisations to the kernel, and stops each
    averaging        the mean of an answer that oscillates
    convergence      the answer so far, its error, and the next δ
    limit_problem    a problem, and its conversion to the kernel's arrays
    backend          runs the kernel on vectors or, failing that, lane by lane
    kernel           steps 1 to 4, compiled
    vectors, lanes   the kernel's operations, on 16 realisations at once and on one
    factor           the factor of K
    dissection       the order in which it eliminates the unknowns
"""
