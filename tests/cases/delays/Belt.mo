// A pulse from 1 to 1.001 comes off the belt 7 s later, and must not be stepped over.
// run: simulate --to 100
// right: final.mass = 1.0
model Belt
  Real feed = if time > 1 and time < 1.001 then 1000 else 0, mass(start = 0, fixed = true);
equation
  der(mass) = delay(feed, 7);
end Belt;
