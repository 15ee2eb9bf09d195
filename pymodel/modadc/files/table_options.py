"""How to read another tool's f(V) table, where the file leaves that in doubt."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    r"""How `read_table` should read another tool's table. A column is a name, or a number from 1.

    Args:
        voltage_column: The column of the ring's input voltage.
        rate_column: The column of f, in transitions a second.
        frequency_column: Or else the column of the frequency at one node, f/2N.
        stages: N, of the ring whose frequency the table holds.
        where: Pairs of a column and a value. Only the rows that have them all are kept.
        voltage_unit: Such as "mV", if the file does not say.
        rate_unit: Such as "MHz", if the file does not say.
        decimal: The decimal mark, "point" or "comma", if the file cannot tell.

    Example:
        >>> import modadc, pathlib
        >>> _ = pathlib.Path("sweep.csv").write_text("vdd,osc\n1.0,100\n1.2,200\n1.4,300\n")
        >>> options = modadc.TableOptions(frequency_column="osc", rate_unit="MHz", stages=5)
        >>> modadc.read_table("sweep.csv", options).rate_hz
        array([1.e+09, 2.e+09, 3.e+09])
    """

    voltage_column: str | None = None
    rate_column: str | None = None
    frequency_column: str | None = None
    stages: int | None = None
    where: tuple[tuple[str, str], ...] = ()
    voltage_unit: str | None = None
    rate_unit: str | None = None
    decimal: str | None = None
