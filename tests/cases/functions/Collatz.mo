// An Integer that an iteration gives: 6 takes 8 steps to reach 1, and 7 takes 16.
// run: simulate --to 1.5
// right: final.steps = 16.0; final.x = 16.0
model Collatz
  function count
    input Integer first;
    output Integer steps = 0;
  protected
    Integer n = first;
  algorithm
    while n > 1 loop
      n := if mod(n, 2) == 0 then div(n, 2) else 3*n + 1;
      steps := steps + 1;
    end while;
  end count;
  Integer steps = count(if time < 1 then 6 else 7);
  Real x(start = 0, fixed = true);
equation
  der(x) = steps;
end Collatz;
