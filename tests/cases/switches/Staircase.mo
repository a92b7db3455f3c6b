// The integral of floor(t) up to 3.5 is 0 + 1 + 2 + 1.5.
// run: simulate --to 3.5
// right: final.x = 4.5; final.r = 0.5; events.length = 3
model Staircase
  Real x(start = 0, fixed = true), r = mod(time, 1);
equation
  der(x) = floor(time);
end Staircase;
