// The delay grows with the time: y = (t/2)^2.
// run: simulate --to 2
// right: final.y = 1.0
model Pantograph
  Real y = delay(time^2, time/2, 1.5);
end Pantograph;
