// A tick at each whole turn of phi = t^2, where the clock moves its own threshold. The third is at
// sqrt(3), and the one before at sqrt(2).
// run: simulate --to 1.9
// right: final.teeth = 3.0; final.gap = 0.31783725
model Teeth
  Real phi = time^2, gap;
  Integer teeth(start = 0);
equation
  when Clock(phi > hold(teeth) + 1, 0.1) then
    teeth = previous(teeth) + 1;
    gap = interval();
  end when;
end Teeth;
