// The tank is empty at t = 4, and stays so.
// run: simulate --to 6
// right: events.length = 0; final.V = 4.0
model Guarded
  Real h(start = 4, fixed = true), V(start = 0, fixed = true), q;
equation
  q = noEvent(if h > 0 then sqrt(h) else 0);
  der(h) = -q;
  der(V) = smooth(0, q);
end Guarded;
