// x' = -x in steps of 0.5. The implicit method gives 1/1.5^2 at t = 1, and the explicit one 0.5^2.
// run: simulate --to 1.2
// right: final.x = 0.44444444; final.y = 0.25
// run: analyze
// right: order = 0
model Discretised
  Real x(start = 1), y(start = 1);
equation
  when Clock(Clock(0.5), solverMethod = "ImplicitEuler") then
    der(x) = -x;
  end when;
  when Clock(Clock(0.5), "ExplicitEuler") then
    der(y) = -y;
  end when;
end Discretised;
