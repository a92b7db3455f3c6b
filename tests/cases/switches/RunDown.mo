// The pump stands still at t = 1, where the formula of the running pump divides by 0.
// Until then dp = w - x = 1 - 2t, and e is its integral. Afterwards dp is 0.
// run: simulate --to 2
// right: final.x = 2.0; final.e ~ 1.0
model RunDown
  Real x(start = 0, fixed = true), e(start = 1, fixed = true), w, dp;
equation
  der(x) = 1;
  w = if time < 1 then 1 - time else 0;
  dp = if noEvent(abs(w) < 1e-60) then 0 else w*(1 - x/w);
  der(e) = dp;
end RunDown;
