// In the position stiff, the source sets the voltage.
// run: analyze
// right: order = 1; modes.length = 1; modes.0.order = 0; modes.0.index = 2
model Selector
  type Position = enumeration(open, soft, stiff);
  Position p(start = Position.open, fixed = true);
  Real v(start = 0, fixed = true), i;
equation
  der(v) = i;
  0 = if p == Position.open then i elseif p == Position.soft then v + i - 1 else v - 1;
  when time > 1 then
    p = Position.soft;
  elsewhen time > 20 then
    p = Position.stiff;
  end when;
end Selector;
