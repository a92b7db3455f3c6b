within;
package Bench "A small library, with the constructs that large ones use"
  constant Real pi = 2*asin(1.0);
  final constant Real third = 1/3;
  type Voltage = Real(unit = "V", nominal = 10);
  type Temperature = Real(start = 290);
  type Shape = enumeration(step, ramp "Rises for one second");
  connector RealInput = input Real;
  connector RealOutput = output Real;
end Bench;
