// Two outputs, a record and a loop inside a loop's caller. The arithmetic-geometric mean of 1 and
// sqrt(2) is 1.19814023474 (Gauss), and it is homogeneous, so the rate at t = 1 is that too.
// run: simulate --to 1
// right: final.m = 2.39628047; final.rate = 1.19814023; final.other = 2.39628047
model Mean
  record Pair Real a, b; end Pair;
  function step
    input Pair p;
    output Pair q;
  algorithm
    q := Pair((p.a + p.b)/2, sqrt(p.a*p.b));
  end step;
  function agm
    input Pair first;
    output Real a, b;
  protected
    Pair p = first;
  algorithm
    while abs(p.a - p.b) > 1e-14 loop p := step(p); end while;
    a := p.a;
    b := p.b;
  end agm;
  Real m, other, rate = der(m);
equation
  (m, other) = agm(Pair(1 + time, sqrt(2)*(1 + time)));
end Mean;
