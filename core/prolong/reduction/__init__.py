"""Forms of index 1: dummy derivatives, and the Kronecker form of [DJOSS]."""
