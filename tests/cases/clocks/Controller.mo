// x' = u, and at 0, 0.5 and 1 the controller sets u = -x. So x halves in each period.
// run: simulate --to 1.25
// right: final.x = 0.1875; final.u = -0.25
// run: analyze
// right: order = 1
model Controller
  Real x(start = 1, fixed = true), u, measured, wanted;
equation
  der(x) = u;
  measured = sample(x, Clock(0.5));
  wanted + measured = 0;
  u = hold(wanted);
end Controller;
