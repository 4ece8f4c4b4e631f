# Only other kernels use this one, through lockstep.pxd.
