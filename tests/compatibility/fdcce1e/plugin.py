"""An engine written against interface 1. It knows two fields, and refuses any other."""

import prolong
from prolong.hooks import OPERATIONS, Backend, hookimpl
from prolong.interface import ComplexField, Engine, PrimeField, Rank

LENDER = "sympy"


def known(field):
    if type(field) not in (PrimeField, ComplexField):
        raise TypeError(f"interface 1 has no {field}")
    return field


def steps_known(program):
    if not {step[0] for step in program.steps} <= {*"+-*/^", "exp", "log"}:
        raise TypeError("interface 1 has no such step")
    return program


class First(Engine):
    name = "first"
    prime_bits = 40

    def derivative(self, program, inputs, field, length):
        lender = prolong.backend(LENDER)
        return lender.derivative(steps_known(program), inputs, known(field), length)

    def jacobian(self, program, inputs, field, length, variables):
        lender = prolong.backend(LENDER)
        return lender.jacobian(steps_known(program), inputs, known(field), length, variables)

    def rank(self, rows, field, stages=()):
        return Rank(*prolong.backend(LENDER).rank(rows, known(field), stages))

    def solver(self, rows, field):
        return prolong.backend(LENDER).solver(rows, known(field))


@hookimpl
def prolong_backend():
    return Backend(
        name="first",
        interface=1,
        version="1.0",
        load=First,
        operations=OPERATIONS,
        reason=None,
        borrowed=dict.fromkeys(("groebner", "eliminate", "factor"), LENDER),
        costs={"ranks": (100.0, 1.0, 1.0)},
    )
