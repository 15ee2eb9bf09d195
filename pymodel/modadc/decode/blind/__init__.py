"""Unwrapping with no design: the predictor is learnt from the codes themselves.

Everything here is in folds, which are counts divided by the modulus. A *step* is the difference
between one sample and the next, and the codes give it up to a whole number. Predicting steps
rather than samples makes every part blind to the mean. `stretches` drives the rest.
"""
