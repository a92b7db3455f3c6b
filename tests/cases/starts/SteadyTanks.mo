// At rest each outflow equals the feed, so each level is (2/k)^2.
// run: init
// right: values.h_1 = 4.0; values.h_2 = 1.0
model SteadyTanks
  parameter Real k[2] = {1, 2};
  Real h[2](each start = 0.5, each nominal = 10);
initial equation
  for i in 1:2 loop
    der(h[i]) = 0;
  end for;
equation
  der(h[1]) = 2 - k[1]*sqrt(h[1]);
  der(h[2]) = k[1]*sqrt(h[1]) - k[2]*sqrt(h[2]);
end SteadyTanks;
