"""Small models as a modeller types them, through every form that Prolong can hand back."""

import casadi
import pytest

import prolong
from reduction import distance
from support import model

# The unknowns, the equations, and the index and order from counting the constraints.
MODELS = {
    "Atwood's machine": (
        "a, b, T",
        "parameters: m=1,M=2; m*a''=T-m*9.81; M*b''=T-M*9.81; a+b=1; initial: a=0.5,a'=0",
        3,
        2,
    ),
    "ladder": ("x, y, f", "x''=f*x; y''=f*y-1; x^2+y^2=25; initial: x=3,y=4,x'=0", 3, 2),
    "bead on an ellipse": (
        "x, y, f",
        "x''=f*x/4; y''=f*y-1; x^2/4+y^2=1; initial: x=1.2,y=-0.8,x'=0",
        3,
        2,
    ),
    "van der Waals gas": (
        "V, p, T",
        "V'=0.1; T'=-p*0.1; (p+1/V^2)*(V-0.1)=T; initial: V=1,T=3",
        1,
        2,
    ),
    "Michaelis-Menten": ("s, c, e", "s'=-2*c; s*e=3*c; e+c=1; initial: s=2", 1, 1),
    "dimerisation": ("a, d, tot", "tot'=-a; d=2*a^2; tot=a+2*d; initial: tot=5,a=1", 1, 1),
    "bead on a cone": (
        "x, y, z, f",
        "x''=f*x; y''=f*y; z''=-f*z-1; x^2+y^2=z^2; initial: x=0.6,y=0.8,z=1,x'=0.1,y'=0",
        3,
        4,
    ),
    "slider-crank": (
        "c, s, x",
        "c'=-s; c^2+s^2=1; (x-c)^2+s^2=9; initial: c=0.6,s=0.8,x=3.5",
        1,
        1,
    ),
    "parallel capacitors": ("u, v, i", "u'=i; 2*v'=1-i; u=v; initial: u=1", 2, 1),
    "cubic resistor": ("u, i", "u'=-i; u=i^3+i; initial: u=2,i=1", 1, 1),
    "parallel pipes": (
        "h, p, q, r",
        "h'=-q-r; h-p=q^2+2*q*r+r^2; p=q^2; p=4*r^2; initial: h=3,p=1,q=1,r=0.5",
        1,
        1,
    ),
    "tracking": ("x, v, u", "x'=v; v'=u-v^3; x=t^2+1", 3, 0),
    "rolling wheel": ("x, w, f", "x''=1-f; w'=2*f; x'=w; initial: x=0,w=1", 2, 2),
    "thin lens": ("a, b", "a'=1; 1/a+1/b=1/2; initial: a=3,b=6", 1, 1),
    "torus and cylinder": (
        "x, y, z",
        "x'=y; (x^2+y^2+z^2+3)^2=16*(x^2+y^2); z^2+y^2=1; initial: x=1,y=0.8,z=0.6",
        1,
        1,
    ),
    "gears": ("a, b, f", "a''=1-f; 3*b''=2*f; a=2*b; initial: a=0,a'=1", 3, 2),
    "two separate roots": (
        "x, y, u, v",
        "x'=y; y^2=x+1; u'=v; v^2=u+4; initial: x=0,y=1,u=0,v=-2",
        1,
        2,
    ),
    "hyperbola": ("x, y, f", "x'=f*y+1; y'=f*x; x*y=2; initial: x=1,y=2", 2, 1),
    "singular mass matrix": ("x, y", "x'+y*y'=1; 2*x'+2*y*y'=x+y^2; initial: x=1,y=1", 1, 1),
}


@pytest.mark.parametrize("name", MODELS)
def test_each_form_has_the_models_solution(name):
    *text, index, order = MODELS[name]
    own = model(*text)
    page = prolong.report(own, seed=len(name))
    assert (page.analysis.index, page.analysis.order) == (index, order)
    assert distance(str(own), prolong.reduce(own, form="kronecker").text, 0.1) < 1e-5
    out = prolong.reduce(own).to_casadi()
    end = casadi.integrator("F", "idas", out.dae, 0, 0.1, out.options | {"reltol": 1e-9})(
        **out.start
    )
    found = dict(zip(out.x + out.z, end["xf"].nonzeros() + end["zf"].nonzeros(), strict=True))
    expected = prolong.simulate(own, 0.1).final
    assert all(found[k] == pytest.approx(expected[k], abs=1e-5) for k in own.unknowns)
