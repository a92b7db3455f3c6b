// E - e sin E = t, by a fixed point and with no derivative given. At t = pi, E = pi and E' = 1/(1 + e).
// run: simulate --to 3.141592653589793
// right: final.E = 3.14159265; final.w = 0.6666667
// run: analyze
// right: order = 0; guarantee.kind = "numerical"; modes_exhaustive = false
model Kepler
  function anomaly
    input Real M, e;
    output Real E;
  protected
    Real last;
  algorithm
    E := M;
    last := M + 1;
    while abs(E - last) > 1e-14 loop
      last := E;
      E := M + e*sin(E);
    end while;
  end anomaly;
  Real E = anomaly(time, 0.5), w = der(E);
end Kepler;
