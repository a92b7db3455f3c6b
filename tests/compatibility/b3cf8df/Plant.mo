model Plant
  Parts.Lag lag;
  Real y;
equation
  y = der(lag.x);
end Plant;
