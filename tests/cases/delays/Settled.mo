// At the start a delay is its own signal, so the steady start is x = 2.
// run: simulate --to 3
// right: final.x = 2.0
model Settled
  Real x;
initial equation
  der(x) = 0;
equation
  der(x) = 6 - x - 2*delay(x, 0.5);
end Settled;
