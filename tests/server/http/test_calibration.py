import pytest

LINE = {
    "name": "line",
    "budget": 8,
    "seed": 1,
    "variables": {"slope": {"low": 0, "high": 9}},
    "fit": {"y": {"values": [2, None, "NA", 6], "sigma": 0.5, "at": {"t": [1, 2, 2.5, 3]}, "log": []}},
}


def test_a_calibration_is_created_run_and_read(client):
    assert client.post("/v1/studies", LINE)["fit"] == ["y"]
    assert client.get("/v1/studies/line/fit")["warnings"] == ["no evaluation has succeeded yet"]
    while candidates := client.post("/v1/studies/line/ask")["candidates"]:
        outputs = {"t": [0, 4], "y": [0, 4 * candidates[0]["params"]["slope"]]}
        client.post("/v1/studies/line/tell", {"results": {"id": candidates[0]["id"], "outputs": outputs}})
    (slope,) = client.get("/v1/studies/line/fit")["parameters"]
    assert (slope["value"], slope["standard_error"]) == pytest.approx((2, 0.5 / 10**0.5), rel=1e-4)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"file": "measured.csv"}, "a server reads no file"),
        ({"values": [1, 2], "sigma": 0}, "sigma is 0"),
        ({"values": [1, "two"]}, "values must be real numbers"),
        ({"values": {"a": 1}}, "values must be real numbers"),
    ],
)
def test_bad_data_are_refused(client, data, message):
    answer = client.send("POST", "/v1/studies", LINE | {"fit": {"y": data}})
    assert answer.status == 400
    assert message in answer.body["error"]
