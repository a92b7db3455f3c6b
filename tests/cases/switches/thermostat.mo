// T rises as 40 - 20*exp(-t) to 22, at t = log(10/9), and then falls as 22*exp(-t) to 18.
// run: simulate --to 0.31
// right: events.0.time = 0.105360516; events.1.time = 0.306031211; events.length = 2; final.on = 1.0
model thermostat
  Real T(start = 20, fixed = true);
  Boolean on(start = true, fixed = true);
equation
  der(T) = (if on then 40 else 0) - T;
  on = T < 18 or pre(on) and T < 22;
end thermostat;
