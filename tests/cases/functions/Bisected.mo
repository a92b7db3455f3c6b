// Each step of a bisection is constant in x, and yet the function is sqrt(x). So x = (2 - t/2)^2, and
// its rate of change in the outflow is -1/2.
// run: simulate --to 2
// right: final.x = 1.0; final.slope = -0.5
model Bisected
  function root
    input Real x;
    output Real r;
  protected
    Real low = 0, high = 10;
  algorithm
    while true loop
      r := (low + high)/2;
      if r*r > x then high := r; else low := r; end if;
      if high - low < 1e-14*x then break; end if;
    end while;
  end root;
  Real x(start = 4, fixed = true), q = root(x), slope = der(q);
equation
  der(x) = -q;
end Bisected;
