"""Models of Pyomo.DAE, before they are discretised."""
