// v (10 - v) = 16 at v = 2 and v = 8. The bound takes the lower one, whatever the guess.
// run: simulate --to 1
// right: final.v ~ 2.0; final.e ~ 16.0
model Load
  Real v(start = 4.9, max = 5), i, e(start = 0, fixed = true);
equation
  v = 10 - i;
  v*i = 16;
  der(e) = v*i;
end Load;
