"""The kinds of policy: their keys, and the effect that each lowers to. Any file here may add one."""
