// The level of a tank with V = h^3 is prescribed, so the inflow is 3 (1 + t)^2 and nothing is free.
// run: analyze
// right: index = 2; order = 0
// run: simulate --to 1
// right: final.V = 8.0; final.q = 12.0
model Cone
  function level
    input Real V;
    output Real h = 1;
  algorithm
    while abs(h^3 - V) > 1e-14*V loop
      h := (2*h + V/h^2)/3;
    end while;
  end level;
  Real V(start = 2), q;
equation
  der(V) = q;
  level(V) = 1 + time;
end Cone;
