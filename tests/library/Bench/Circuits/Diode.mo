within Bench.Circuits;
model Diode
  extends TwoPins;
  parameter Real small = 1e-6;
  Boolean off(start = true);
protected
  Real s;
equation
  off = s < 0;
  v = s*(if off then 1 else small);
  i = s*(if off then small else 1);
end Diode;
