// The count of terms grows at each second. At t = 3.5 the sum is 1 + 4 + 9, and x has gained 0 + 1 + 5 + 7.
// run: simulate --to 3.5
// right: final.y = 14.0; final.x = 13.0
model Series
  function squares
    input Integer n;
    output Real total = 0;
  algorithm
    for k in 1:n loop total := total + k^2; end for;
  end squares;
  Integer n = integer(time);
  Real y = squares(n), x(start = 0, fixed = true);
equation
  der(x) = y;
end Series;
