"""Fixed point against float, over word length."""

from matplotlib.figure import Figure

from modadc.design.model import Design
from modadc.report.figure import new_figure
from modadc.tune.compare import TOLERANCE_DB, Comparison


def word_length_figure(design: Design, sweep: dict[int, Comparison]) -> Figure:
    figure, (snr, loss, errors) = new_figure(1, 3, (10, 3.4), sharex=True)
    extra, results, fixed = list(sweep), list(sweep.values()), design.fixed
    snr.plot(extra, [each.fixed_snr_db for each in results], "o-", label="fixed point")
    snr.plot(extra, [each.float_snr_db for each in results], "--", label="float")
    snr.set(ylabel="SNR (dB)")
    snr.legend(loc="lower right")
    loss.semilogy(extra, [max(each.loss_db, 1e-4) for each in results], "o-")
    loss.axhline(TOLERANCE_DB, color="0.3", linestyle="--", label=f"{TOLERANCE_DB} dB")
    loss.set(ylabel="loss against float (dB)")
    loss.legend()
    errors.plot(extra, [each.fixed_block_errors for each in results], "o-")
    errors.plot(extra, [each.float_block_errors for each in results], "--")
    errors.set(ylabel=f"failed blocks of {results[0].blocks}")
    for axes in (snr, loss, errors):
        axes.axvline(0, color="0.6", linewidth=1)
    figure.supxlabel(
        f"bits added to the design's words (predictor {fixed.predictor_bits}, "
        f"smoother {fixed.smoother_bits}, output {fixed.signal_bits})",
        fontsize="medium",
    )
    return figure
