from modadc import progress


def count_twice():
    with progress.progress("outer", 4) as outer, progress.progress("inner", unit="step") as inner:
        for bar in (outer, inner, outer):
            bar.update()


def test_a_log_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL_S", 1e-9)
    count_twice()
    lines = capsys.readouterr().err.split("\n")
    assert [line.split(" [")[0] for line in lines] == [
        "outer:  25% 1/4",
        "inner: 1step",
        "outer:  50% 2/4",
        "",
    ]
    assert all(line.isprintable() for line in lines)


def test_short_work_leaves_a_log_alone(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LOG_INTERVAL_S", 1e6)
    count_twice()
    assert capsys.readouterr().err == ""
