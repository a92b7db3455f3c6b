// Both functions are the square root, so they cancel, x = t and the index is 2. Their bodies would be
// needed to see that, and so the answer is "unable", and not the index 1 of two generic functions.
// run: analyze
// right: exit = 3
model Twins
  function heron
    input Real y;
    output Real r = 1;
  algorithm
    while abs(r*r - y) > 1e-13 loop r := (r + y/r)/2; end while;
  end heron;
  function halley
    input Real y;
    output Real r = 2;
  algorithm
    while abs(r*r - y) > 1e-13 loop r := r*(r*r + 3*y)/(3*r*r + y); end while;
  end halley;
  Real x(start = 0), y(start = 3);
equation
  der(x) = y - 2;
  x - time = heron(y) - halley(y);
end Twins;
