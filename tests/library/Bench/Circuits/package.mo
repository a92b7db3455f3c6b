within Bench;
package Circuits
  connector Pin
    Voltage v;
    flow Real i;
  end Pin;

  connector Heat
    Temperature T;
    flow Real Q;
  end Heat;

  partial model TwoPins
    Pin p, n;
    Voltage v;
    Real i;
  equation
    v = p.v - n.v;
    0 = p.i + n.i;
    i = p.i;
  end TwoPins;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  model Resistor
    extends TwoPins;
    parameter Real R(start = 1);
    parameter Boolean heats = false;
    Heat port(Q = -v*i) if heats;
  equation
    assert(R >= 0, "A resistance is not negative");
    v = R*i;
  end Resistor;

  model Capacitor
    extends TwoPins(v(start = 0));
    parameter Real C;
  equation
    C*der(v) = i;
  end Capacitor;

  model Mass
    Heat port;
    Temperature T(fixed = true) = port.T;
  equation
    der(T) = port.Q;
  end Mass;

  model Supply
    extends TwoPins;
    replaceable Signals.Change source constrainedby Signals.Source(height = V);
    parameter Real V = 1;
  equation
    v = source.y;
  end Supply;
end Circuits;
