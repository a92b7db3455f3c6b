// The level passes its limit at t = 2.
// run: simulate --to 1
// right: final.h = 1.0
// run: simulate --to 3
// right: exit = 3
model Asserted
  Real h(start = 0, fixed = true);
equation
  der(h) = 1;
  assert(h < 2, "The tank overflows");
end Asserted;
