// The model ends its own run, at t = 1.
// run: simulate
// right: final_time = 1.0; final.v = -10.0
model Landing
  Real h(start = 5, fixed = true), v(start = 0, fixed = true);
equation
  der(h) = v;
  der(v) = -10;
  when h < 0 then terminate("Landed"); end when;
  annotation(experiment(StopTime = 3, Tolerance = 1e-9));
end Landing;
