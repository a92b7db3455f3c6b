// The flights last 1, 1, 1/2, 1/4, ..., and end at t = 3.
// run: simulate --to 4
// right: exit = 3; error.kind = "integration"
// run: simulate --to 2.9
// right: final.h = 0.0046875
model Zeno
  Real h(start = 5, fixed = true), v(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -10;
  when h < 0 then
    reinit(v, -0.5*pre(v));
  end when;
end Zeno;
