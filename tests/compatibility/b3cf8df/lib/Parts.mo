package Parts model Lag parameter Real T = 2; Real x(start = 1, fixed = true); equation T*der(x) = -x; end Lag; end Parts;
