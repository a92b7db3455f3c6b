// One event sets off the next at the same instant.
// run: simulate --to 2
// right: final.b = 1.0; final.x = 11.0; events.length = 1
model Chained
  Boolean a(start = false, fixed = true), b(start = false, fixed = true);
  Real x(start = 0, fixed = true);
equation
  der(x) = 1;
  when x > 1 and not pre(b) then a = true; end when;
  when pre(a) then b = true; reinit(x, 10); end when;
end Chained;
