within Bench;
package Plane "Bodies in a plane"
  record Rotation
    Real T[2, 2];
    encapsulated function equalityConstraint
      import Bench.Plane.Rotation;
      input Rotation a, b;
      output Real residue[1];
    algorithm
      residue := {atan2(a.T[:, 1]*b.T[:, 2], a.T[:, 1]*b.T[:, 1])};
    end equalityConstraint;
  end Rotation;

  function turned
    input Rotation R;
    input Real angle = 0;
    output Rotation S;
  algorithm
    S.T := R.T*[cos(angle), -sin(angle); sin(angle), cos(angle)];
  end turned;

  connector Frame
    Real r[2];
    Rotation R;
    flow Real f[2];
    flow Real tau;
  end Frame;

  model World
    parameter Real g = 10;
    replaceable function gravity = uniform(g = g);
    Frame base;
  equation
    Connections.root(base.R);
    base.r = zeros(2);
    base.R = Rotation(identity(2));
  end World;

  function uniform
    input Real r[2], g;
    output Real a[2] = {0, -g};
  algorithm
  end uniform;

  model Hinge
    Frame a, b;
    Real phi(start = 0), w = der(phi);
  equation
    Connections.branch(a.R, b.R);
    if Connections.rooted(a.R) then
      b.R = turned(a.R, phi);
    else
      a.R = turned(b.R, angle = -phi);
    end if;
    a.r = b.r;
    a.f + b.f = zeros(2);
    a.tau = 0;
    b.tau = 0;
  end Hinge;

  model Rod
    parameter Real r[2];
    Frame a, b;
    Real d[2] = a.R.T*r;
  equation
    Connections.branch(a.R, b.R);
    a.R = b.R;
    b.r = a.r + d;
    a.f + b.f = zeros(2);
    a.tau + b.tau + d[1]*b.f[2] - d[2]*b.f[1] = 0;
  end Rod;

  model Point
    parameter Real m = 1;
    outer World world;
    Frame a;
    Real v[2] = der(a.r);
  equation
    a.f = m*(der(v) - world.gravity(a.r));
    a.tau = 0;
  end Point;
end Plane;
