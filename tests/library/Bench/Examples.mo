within Bench;
package Examples
  import Bench.Circuits.*;
  import Bench.Plane.{World, Hinge, Rod, Point};

  model Charging "v = 5*(1 - exp(-(t - 1)/2)) from t = 1"
    Supply supply(V = 5, source(delay = 1));
    Resistor resistor(R = 2, heats = true);
    Capacitor capacitor(C = 1, v(fixed = true));
    Mass mass;
    Ground ground;
  equation
    connect(supply.p, resistor.p);
    connect(resistor.n, capacitor.p);
    connect(capacitor.n, supply.n);
    connect(supply.n, ground.p);
    connect(resistor.port, mass.port);
    annotation(experiment(StopTime = 3, Tolerance = 1e-9), Icon(graphics = {Line(points = {{0, 0}})}));
  end Charging;

  model Rectifier "The capacitor keeps the crest of the wave"
    Supply supply(V = 3, redeclare Signals.Wave source(f = 0.5));
    Diode diode;
    Capacitor capacitor(C = 1, v(fixed = true));
    Ground ground;
  equation
    connect(supply.p, diode.p);
    connect(diode.n, capacitor.p);
    connect(capacitor.n, supply.n);
    connect(supply.n, ground.p);
  end Rectifier;

  model Parallelogram "A closed loop of four hinges, which swings as one pendulum of length 1"
    inner World world;
    Hinge hinges[4](phi(start = {0.01, -0.01, 0.01, 0.01}, fixed = {true, false, false, false}));
    Rod left(r = {0, -1}), bar(r = {1, 0}), right(r = {0, -1}), roof(r = {1, 0});
    Point point;
  initial equation
    hinges[1].w = 0;
  equation
    connect(world.base, hinges[1].a);
    connect(hinges[1].b, left.a);
    connect(left.b, hinges[2].a);
    connect(hinges[2].b, bar.a);
    connect(bar.b, point.a);
    connect(world.base, roof.a);
    connect(roof.b, hinges[4].a);
    connect(hinges[4].b, right.a);
    connect(bar.b, hinges[3].a);
    connect(hinges[3].b, right.b);
  end Parallelogram;

  model OnABus "The integral of a ramp and of its plateau"
    Signals.Change ramp(shape = Shape.ramp);
    Signals.Integrator sum;
    Signals.Bus near, far;
  equation
    connect(ramp.y, near.signal);
    connect(near, far);
    connect(far.signal, sum.u);
  end OnABus;
end Examples;
