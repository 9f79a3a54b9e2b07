"""Multilevel Monte Carlo over a model's meshes (Giles 2008), refining only near the limit (Elfverson and others 2016).

1. Many realisations run on the coarsest mesh. For a rare failure they come from subset simulation.
2. Each has a probability of failing on the converged mesh, from how much a finer mesh usually shifts the response.
3. A random share of those near the limit run again on the next mesh, in the same field, and so on. Each corrects the
   estimate by the change in its probability, over its chance of being picked (Horvitz and Thompson 1952).
4. The shift that is left beyond the finest mesh is extrapolated.
"""
