// A gear leaves one free angle, and two are fixed at odds.
// run: init
// right: exit = 1
model Overfixed
  Real a(start = 1, fixed = true), b(start = 1, fixed = true), tau;
equation
  der(a) = 1 - tau;
  der(b) = 2*tau;
  a = 2*b;
end Overfixed;
