from support.service import running_service


def test_a_page_on_localhost_is_allowed_with_one_request_and_stays_so(tmp_path):
    page, far = {"Origin": "http://localhost:5173"}, {"Origin": "https://example.com"}
    with running_service(tmp_path) as service:
        assert service.http.put("/v1/simulated/p", json={}).status_code == 404
        assert {service.http.get("/v1/clock", headers=h).status_code for h in (page, far)} == {403}
        assert service.http.get("/v1/origins").json()["refused"] == [page["Origin"]]
        for asking, status in ((far, 400), (page, 200)):
            decision = {"origin": asking["Origin"], "allowed": True}
            assert service.http.put("/v1/origins", json=decision, headers=asking).status_code == 403
            assert service.http.put("/v1/origins", json=decision).status_code == status
    with running_service(tmp_path) as service:
        answer = service.http.get("/v1/clock", headers=page)
        assert answer.headers["access-control-allow-origin"] == page["Origin"]
