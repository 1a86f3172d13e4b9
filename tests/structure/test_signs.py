import numpy as np

from pyomo_polycuts.algebra.monomials import PAD
from pyomo_polycuts.structure.signs import Signs
from tests.support.problems import INF, problem_of


def test_a_form_meets_few_of_the_rows_that_share_one_of_its_variables():
    rows = [(0, {(0,): -1, (j,): 1}, INF) for j in range(1, 51)]
    signs = Signs(problem_of({}, [(-INF, INF)] * 51, rows))
    form, floor = signs.oriented(np.array([0.0, 1.0, -1.0]), np.array([PAD, 0, 7]))
    assert form.tolist() == [0, -1, 1]
    assert floor <= 0
    assert max(map(len, signs._rows_by_rarest_variable.values())) == 1
