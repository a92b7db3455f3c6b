// Until t = 1 the variance is held at 0, where its root has no slope.
// run: analyze
// right: index = 1; order = 1
model Deviation
  Real x(start = 0, fixed = true), variance, sigma;
equation
  der(x) = 1;
  variance = if time < 1 then 0 else x - 1;
  sigma = sqrt(variance);
end Deviation;
