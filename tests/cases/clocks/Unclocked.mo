// Nothing says when `n` ticks.
// run: analyze
// right: exit = 2
model Unclocked
  Integer n(start = 0);
equation
  n = previous(n) + 1;
end Unclocked;
