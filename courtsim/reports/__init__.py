"""What is said, in one sub-package for each kind of scenario. Nothing here estimates or simulates.

A kind's package has a function for each command, `(outcome) -> Result`, which gathers its `findings`, `warnings`,
`tables` and `figures`.
"""
