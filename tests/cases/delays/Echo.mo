// The rate of a delayed signal: y = sin(t - 1), so v = cos(1.5) at t = 2.5.
// run: simulate --to 2.5
// right: final.y = 0.99749499; final.v ~ 0.0707372
model Echo
  Real y = delay(sin(time), 1), v = der(y);
end Echo;
