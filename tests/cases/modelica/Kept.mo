// A redeclaration keeps the condition and the size of the old declaration, and they are read there.
// So the source is on and has 2 elements, whatever the same names mean outside.
// run: simulate --to 1
// right: final.total = 10.0
model Kept
  connector Pin Real v; flow Real i; end Pin;
  model One Pin p; equation p.i = -1; end One;
  model Five Pin p; equation p.i = -5; end Five;
  model Bank
    parameter Boolean on = true;
    parameter Integer n = 2;
    replaceable One source[n] if on;
    Pin p;
  equation
    for k in 1:n loop connect(source[k].p, p); end for;
  end Bank;
  model Sink Pin p; equation p.v = 0; end Sink;
  parameter Boolean on = false;
  parameter Integer n = 3;
  Bank bank(redeclare Five source);
  Sink sink;
  Real total = sink.p.i;
equation
  connect(bank.p, sink.p);
end Kept;
