// The simplified model has x = 2, and the path from there ends at sqrt(3), not at -sqrt(3).
// run: init
// right: values.x = 1.7320508
model Continued
  Real x(start = -2), y(start = 0, fixed = true);
equation
  0 = homotopy(actual = x^3 - 3*x, simplified = x - 2);
  der(y) = x;
end Continued;
