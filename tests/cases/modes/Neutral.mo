// The third gear is neutral, with the ratio 0. There the load's speed is held at 0.
// run: analyze
// right: order = 1; modes.length = 1; modes.0.order = 0; modes_exhaustive = true
// run: implies "w' = 1 - w"
// right: implies = false; exit = 1
model Neutral
  Integer gear(start = 1, fixed = true);
  Real w(start = 0, fixed = true);
equation
  (3 - gear)*der(w) = (if gear < 3 then (3 - gear)*(1 - w) else w);
  when time > 1 then
    gear = 2;
  elsewhen time > 2 then
    gear = 3;
  end when;
end Neutral;
