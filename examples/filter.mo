// A low-pass filter with a mistake in it. The tutorial mends it.
connector Pin
  Real v;
  flow Real i;
end Pin;

partial model TwoPin
  Pin p, n;
  Real v, i;
equation
  v = p.v - n.v;
  0 = p.i + n.i;
  i = p.i;
end TwoPin;

model Resistor
  extends TwoPin;
  parameter Real R = 1;
equation
  v = R*i;
end Resistor;

model Capacitor
  extends TwoPin(v(start = 0));
  parameter Real C = 1;
equation
  C*der(v) = i;
end Capacitor;

model Source
  extends TwoPin;
equation
  v = sin(time);
end Source;

model Ground
  Pin p;
equation
  p.v = 0;
end Ground;

model Filter
  Source source;
  Resistor r(R = 2);
  Capacitor c(C = 0.5);
  Ground ground;
equation
  connect(source.p, r.p);
  connect(r.n, c.p);
  connect(c.n, source.n);
end Filter;
