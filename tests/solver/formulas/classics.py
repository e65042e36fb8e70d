"""Classic test functions: objective, start and the known minimum that it leads to."""

CHAIN = "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)"

CLASSICS = {
    "rosenbrock": ("100*(y-x**2)**2 + (1-x)**2", {"x": -1.2, "y": 1}, 0),
    "freudenstein_roth": (
        "(-13+x+((5-y)*y-2)*y)^2 + (-29+x+((y+1)*y-14)*y)^2",
        {"x": 0.5, "y": -2},
        48.9842,  # The local minimum that this start leads to.
    ),
    "powell_badly_scaled": ("(1e4*x*y-1)^2 + (exp(-x)+exp(-y)-1.0001)^2", {"x": 0, "y": 1}, 0),
    "brown_badly_scaled": ("(x-1e6)^2 + (y-2e-6)^2 + (x*y-2)^2", {"x": 1, "y": 1}, 0),
    "beale": ("(1.5-x*(1-y))^2 + (2.25-x*(1-y^2))^2 + (2.625-x*(1-y^3))^2", {"x": 1, "y": 1}, 0),
    "jennrich_sampson": (
        "+".join(f"({2 + 2 * i}-exp({i}*x)-exp({i}*y))^2" for i in range(1, 11)),
        {"x": 0.3, "y": 0.4},
        124.362,
    ),
    "helical_valley": (
        "100*((z-10*(atan2(y-x,x+y)/(2*pi)+0.125))^2 + (sqrt(x^2+y^2)-1)^2) + z^2",
        {"x": -1, "y": 0, "z": 0},
        0,
    ),
    "box": (
        "+".join(
            f"(exp(-{i}*x/10)-exp(-{i}*y/10)-z*(exp(-{i}/10)-exp(-{i})))^2" for i in range(1, 11)
        ),
        {"x": 0, "y": 10, "z": 20},
        0,
    ),
    "powell_singular": (
        "(a+10*b)^2 + 5*(c-d)^2 + (b-2*c)^4 + 10*(a-d)^4",
        {"a": 3, "b": -1, "c": 0, "d": 1},
        0,
    ),
    "wood": (
        "100*(b-a^2)^2 + (1-a)^2 + 90*(d-c^2)^2 + (1-c)^2 + 10*(b+d-2)^2 + (b-d)^2/10",
        {"a": -3, "b": -1, "c": -3, "d": -1},
        0,
    ),
    "brown_dennis": (
        "+".join(
            f"((a+{t}*b-exp({t}))^2 + (c+d*sin({t})-cos({t}))^2)^2"
            for t in (i / 5 for i in range(1, 21))
        ),
        {"a": 25, "b": 5, "c": -5, "d": -1},
        85822.2,
    ),
    "penalty_one": (
        "1e-5*sum((x-1)^2) + (sum(x^2)-0.25)^2",
        {"x": list(range(1, 11))},
        7.08765e-5,
    ),
    "extended_rosenbrock": (
        "sum(100*(x[1::2]-x[::2]^2)^2 + (1-x[::2])^2)",
        {"x": [-1.2, 1] * 500},
        0,
    ),
    "himmelblau": ("(x^2+y-11)^2 + (x+y^2-7)^2", {"x": 0, "y": 0}, 0),
    "booth": ("(x+2*y-7)^2 + (2*x+y-5)^2", {"x": 0, "y": 0}, 0),
    "six_hump_camel": ("(4-2.1*x^2+x^4/3)*x^2 + x*y + (4*y^2-4)*y^2", {"x": 0, "y": 0}, -1.03163),
    "branin": (
        "(y-5.1*x^2/(4*pi^2)+5*x/pi-6)^2 + 10*(1-1/(8*pi))*cos(x) + 10",
        {"x": 1, "y": 1},
        0.397887,
    ),
    "goldstein_price": (
        "(1+(x+y+1)^2*(19-14*x+3*x^2-14*y+6*x*y+3*y^2))"
        "*(30+(2*x-3*y)^2*(18-32*x+12*x^2+48*y-36*x*y+27*y^2))",
        {"x": 0.1, "y": -0.9},
        3,
    ),
}
