"""Rows near a close rival are unlocked, and lock is kept."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modadc
from modadc.codec.decoder import make_chain
from modadc.decode.dispute import Dispute
from modadc.tune.trials import Trials


@given(st.lists(st.integers(0, 59), max_size=4), st.lists(st.integers(0, 60), max_size=4))
def test_a_rival_marks_the_rows_that_it_could_have_changed(codes, cuts):
    delay, hold, smoother = 3, 5, 2
    rivals, dispute = np.isin(np.arange(60), codes), Dispute(delay + 2 * smoother + 1)
    rivals = np.append(np.zeros(hold, bool), rivals[:-hold])
    marked = np.concatenate([dispute.process(part) for part in np.split(rivals, sorted(cuts))])
    rows = np.arange(60) - (delay + hold + smoother)
    assert marked.tolist() == [
        any(code - delay - smoother <= row <= code + smoother for code in codes) for row in rows
    ]


@pytest.fixture(scope="module")
def rejoining(curves):
    """A design, and the codes and counts of a record in which its best path is briefly wrong."""
    spec = modadc.Spec(1e6, paths=4, backoff=1.1).with_input("butterworth:4")
    design = modadc.design_ring(curves["straight"], 17, spec)
    trials, chain = Trials(design, 1000, (1,)), make_chain(design, "fixed")
    for batch in map(trials.draw, range(trials.batches)):
        for codes, counts in zip(batch.codes, batch.counts, strict=True):
            chain.reset()
            rows = chain.process(codes)
            wrong = np.flatnonzero(rows.count != counts[: len(rows.count)])
            if len(wrong) and wrong[-1] < 700:
                return design, codes[:1000], counts[:1000]
    raise AssertionError("no wrong stretch was found")


@pytest.mark.parametrize("engine", ["float", "fixed"])
def test_a_wrong_stretch_that_rejoins_is_unlocked_without_a_loss(rejoining, engine):
    design, codes, counts = rejoining
    decoder = modadc.Decoder(design, engine, "rest")
    with pytest.warns(modadc.ModadcWarning, match="almost as well"):
        rows = decoder.decode(codes)
    wrong = rows["count"] != counts
    spoilt = np.convolve(wrong, np.ones(len(design.smoother)), "same") > 0
    assert wrong.any() and not rows["locked"][spoilt].any()
    summary = decoder.summary()
    assert summary["lock_losses"] == 0
    assert 800 < summary["locked_samples"] == rows["locked"].sum()


def test_the_rtl_engine_tells_a_dispute_from_a_loss(rejoining):
    design, codes, _ = rejoining
    rtl, fixed = (make_chain(design, engine).process(codes) for engine in ("rtl", "fixed"))
    assert rtl.locked.all() and rtl.disputed.any() and np.array_equal(rtl.disputed, fixed.disputed)
