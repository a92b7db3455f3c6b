// Each sample halves x: x(k + 1) = x(k) - x(k)/2. There are four, from t = 0.
// run: simulate --to 3.5
// right: final.x = 0.75; final.n = 4.0; final.u = -0.5
model Sampled
  Real x(start = 8, fixed = true);
  discrete Real u(start = 0, fixed = true);
  Integer n(start = 0, fixed = true);
equation
  der(x) = u;
  when sample(0, 1) then
    u = -x/2;
    n = pre(n) + 1;
  end when;
end Sampled;
