// The spring's stiffness follows from its sag at rest: c = m*g/0.1.
// run: simulate --to 1
// right: final.s = 0.1; final.c = 196.2
model Calibrated
  parameter Real m = 2;
  parameter Real c(fixed = false, start = 1);
  Real s(start = 0.1, fixed = true), v(start = 0, fixed = true);
initial equation
  der(v) = 0;
equation
  der(s) = v;
  m*der(v) = m*9.81 - c*s;
end Calibrated;
