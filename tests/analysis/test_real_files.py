"""Other people's simulator runs, against reference values of η from regression splines."""

import pytest

import bnpkit as bk

OTHER_OUTPUTS = ["Incremental cost", "Less than 10%", "Greater than 90%"]
REFERENCES = {
    "stress.csv": (
        {"output": "delta_sig"},
        {"sigma_res": 0.486, "R": 0.275, "Rp0.2": 0.103, "Kf": 0.033},
    ),
    "crying.csv": (
        {"output": "thresh p_hungry"},
        {"solver": 0.380, "r_hungry": 0.247, "r_feed": 0.218},
    ),
    "bryant2010.csv": (
        {"output": "Expen change", "ignore": OTHER_OUTPUTS},
        {
            "Demand elasticity": 0.475,
            "Total biomass": 0.162,
            "Biomass backstop price": 0.083,
            "Cellulosic yield": 0.073,
            "Cellulosic cost": 0.060,
        },
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("pdf", 0.05), ("auto", 0.03)])
@pytest.mark.parametrize("name", REFERENCES)
def test_eta_is_near_the_reference(samples, name, method, tolerance):
    choices, reference = REFERENCES[name]
    eta = bk.analyze(samples / name, method=method, **choices).ranking("eta")["estimate"]
    assert reference.keys() <= set(eta.index)
    expected = {each: reference.get(each, 0.0) for each in eta.index}
    assert eta.to_dict() == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [{"method": "pdf"}, {"method": "cdf"}, *({"method": m, "draws": 40} for m in ("bb", "pu"))],
    ids=lambda choices: choices["method"],
)
def test_the_authors_runs_put_the_first_seven_inputs_on_top(samples, choices):
    result = bk.analyze(samples / "gaussian21_x.txt", samples / "gaussian21_y.txt", **choices)
    for measure in ("eta", "delta", "beta"):
        assert set(result.ranking(measure).index[:7]) == {f"x{number}" for number in range(1, 8)}
