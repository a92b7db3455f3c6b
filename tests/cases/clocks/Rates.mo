// The fast clock has ticked 11 times by t = 1.05. The slow one last ticked at 0.9, the shifted one at
// 0.95, and the clock of `doubled` has ticked 21 times by 1.02.
// run: simulate --to 1.02
// right: final.fast = 11.0; final.slow = 10.0; final.late = 10.0; final.doubled = 21.0
model Rates
  Integer fast(start = 0), slow, late, doubled(start = 0), seen;
equation
  when Clock(1, 10) then
    fast = previous(fast) + 1;
  end when;
  slow = subSample(fast, 3);
  late = shiftSample(fast, 1, 2);
  when Clock() then
    seen = superSample(fast, 2);
    doubled = previous(doubled) + 1;
  end when;
end Rates;
