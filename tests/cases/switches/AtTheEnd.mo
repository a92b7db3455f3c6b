// The last value is kept when the run ends.
// run: simulate --to 2
// right: final.last = 2.0
model AtTheEnd
  Real x = time, last(start = 0, fixed = true);
equation
  when terminal() then last = x; end when;
end AtTheEnd;
