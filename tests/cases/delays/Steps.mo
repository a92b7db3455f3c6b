// By the method of steps, x(t) is the sum of (-1)^k (t - k + 1)^k/k! over k <= t + 1. So x(5) = 19/120.
// run: simulate --to 5
// right: final.x = 0.15833333
// run: analyze
// right: index = 0; order = 1
model Steps
  Real x(start = 1, fixed = true);
equation
  der(x) = -delay(x, 1);
end Steps;
