"""The path from parameter values to a result on the ODE engine, in native code, and its derivatives."""
