// The clocked u needs a hold before a continuous equation can use it.
// run: analyze
// right: exit = 2
model Mixed
  Real x(start = 1), u;
equation
  u = sample(x, Clock(0.1));
  der(x) = -u;
end Mixed;
