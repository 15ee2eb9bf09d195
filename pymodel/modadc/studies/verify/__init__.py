"""The regression behind `modadc verify`: the datasheet's contract, checked at the ports alone."""
