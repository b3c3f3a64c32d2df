"""The No-U-Turn sampler, with its chains side by side in the lanes of the solver."""
