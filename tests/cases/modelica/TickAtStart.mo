// A clock ticks when its condition becomes true, and before the start that is false (§16.3).
// So it ticks at t = 0, and again when cos(t) rises past 1/2, at 5 pi/3.
// run: simulate --to 6
// right: final.count = 2
model TickAtStart
  Integer n(start = 0);
  Integer count = hold(n);
equation
  when Clock(cos(time) > 0.5) then
    n = previous(n) + 1;
  end when;
end TickAtStart;
