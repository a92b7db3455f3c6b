within Bench;
package Signals
  partial block Source
    parameter Real height = 1, offset = 0, delay = 0;
    RealOutput y;
  end Source;

  block Change
    extends Source;
    parameter Shape shape = Shape.step;
  equation
    if shape == Shape.step then
      y = offset + (if time < delay then 0 else height);
    else
      y = offset + height*min(1, max(0, time - delay));
    end if;
  end Change;

  block Wave
    extends Source;
    parameter Real f = 1;
  equation
    y = offset + height*sin(2*pi*f*time);
  end Wave;

  block Integrator
    RealInput u;
    RealOutput y(start = 0, fixed = true);
  equation
    der(y) = u;
  end Integrator;

  expandable connector Bus
  end Bus;

  class Table "Under the names of the standard library's C functions"
    extends ExternalObject;
    function constructor
      input String fileName;
      input Real table[:, :];
      input Integer columns[:], smoothness, extrapolation;
      input String tableName = "tab";
      output Table t;
      external "C" t = ModelicaStandardTables_CombiTable1D_init3(table);
    end constructor;
  end Table;

  function valueAt
    input Table tableID;
    input Integer icol;
    input Real u;
    output Real y;
    external "C" y = ModelicaStandardTables_CombiTable1D_getValue(tableID, icol, u);
  end valueAt;

  block Curve
    parameter Real table[:, 2];
    parameter Integer smoothness = 1, extrapolation = 2;
    parameter String file = "NoName";
    parameter Table data = Table(file, table, {2}, smoothness, extrapolation);
    RealInput u;
    RealOutput y = valueAt(data, 1, u);
  end Curve;

  function noise
    input Real t;
    output Real y;
    external "C" y = bench_noise(t);
  end noise;

  block Noise
    RealOutput y = noise(time);
  end Noise;
end Signals;
