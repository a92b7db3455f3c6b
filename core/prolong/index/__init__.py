"""[DJS]: mu, sigma, index and order from ranks, and the bounds on them."""
