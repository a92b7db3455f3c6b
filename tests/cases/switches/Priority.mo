// Both conditions become true at once, and the first branch wins. The second acts alone at t = 3.
// run: simulate --to 2
// right: final.k = 1.0
// run: simulate --to 4
// right: final.k = 2.0; final.x = 4.0
model Priority
  Integer k(start = 0, fixed = true);
  Real x(start = 0, fixed = true);
algorithm
  when time >= 1 then
    k := 1;
  elsewhen {2*time >= 2, time >= 3} then
    k := 2;
  end when;
equation
  der(x) = k;
end Priority;
