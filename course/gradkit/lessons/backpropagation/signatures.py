"""What mistakes give on the visible cases of lesson 15. Written by tests/support/network_signatures.py.

A row holds the name of a result, a diagnosis, and the `signature` of that result when the wrong answer above the row
runs. Wrong answers are named by their notes in the catalogue, and visible cases are counted from 0.
"""

SIGNATURES: list[tuple[str, str, float]] = [
    # network_forward, case 0: no bias
    ("V1", "bias-misplaced", 10.74752765),
    # network_forward, case 0: bias after the activation
    ("V1", "bias-misplaced", 7.147527648),
    # network_forward, case 0: bias subtracted
    ("V1", "bias-misplaced", 11.81956195),
    # network_backward, case 0: only the last example reaches the weights
    ("W2", "overwritten", 1.17281323),
    # network_backward, case 0: only the last example reaches the bias
    ("b2", "overwritten", 1.257768135),
    # network_backward, case 0: no slopes at all
    ("W2", "missing-activation-factor", -4.114360627),
    # network_backward, case 0: the layer's own slope is missing from its weights
    ("W2", "missing-activation-factor", -4.114360627),
    # network_backward, case 0: the slope is missing from the bias
    ("b2", "missing-activation-factor", -0.2),
    # network_backward, case 0: the slope is missing from what goes back
    ("W1", "missing-activation-factor", -0.1302352131),
    # network_backward, case 0: only the last layer has a slope
    ("W1", "missing-activation-factor", -0.2057107091),
    # network_backward, case 0: the last layer has no slope
    ("W2", "missing-activation-factor", -4.114360627),
    # network_backward, case 0: tanh of a stored value
    ("W2", "activation-applied-twice", -3.434656938),
    # network_backward, case 0: the slope comes from the input
    ("W2", "wrong-stored-value", -1.857171251),
    # network_backward, case 0: the weights meet the output
    ("W2", "wrong-stored-value", -0.680566629),
    # network_backward, case 0: W as it stands
    ("W1", "matrix-not-transposed", -0.008674017476),
    # network_backward, case 0: returns the last delta
    ("X", "stops-short", -1.195849465),
    # network_backward, case 0: does not go through the first layer
    ("X", "stops-short", 0.8277429567),
    # convolution_backward, case 0: assigns to the kernel's adjoint
    ("k", "overwritten", -1.68),
    # convolution_backward, case 0: assigns to the signal's adjoint
    ("z", "overwritten", 3.91),
    # convolution_backward, case 0: assigns to both, last position first
    ("k", "overwritten", 5.58),
    # convolution_backward, case 0: assigns to both, last position first
    ("z", "overwritten", -4.06),
    # convolution_backward, case 0: correlates the adjoint with the kernel
    ("z", "flipped", -1.17),
    # convolution_backward, case 0: convolves the signal with the adjoint
    ("k", "flipped", -6.79),
    # recurrence_sensitivity, case 0: a rectangular identity
    ("the Jacobian", "starts-at-identity", 275),
    # recurrence_sensitivity, case 0: a square identity
    ("the Jacobian", "starts-at-identity", 275),
    # recurrence_sensitivity, case 0: only the last use of w
    ("the Jacobian", "overwritten", 50),
    # recurrence_sensitivity, case 0: adds the G without F
    ("the Jacobian", "earlier-uses-not-carried", 62),
    # recurrence_sensitivity, case 0: one step too few
    ("the Jacobian", "step-count", 20),
    # recurrence_sensitivity, case 0: one step too many
    ("the Jacobian", "step-count", 1000),
    # recurrence_sensitivity, case 2: F on the right
    ("the Jacobian", "wrong-product", -1.217000761),
    # recurrence_sensitivity, case 2: F transposed
    ("the Jacobian", "wrong-product", -1.597215544),
    # recurrence_sensitivity, case 2: entry by entry
    ("the Jacobian", "wrong-product", -0.8514752625),
    # backprop_through_time, case 0: assigns both adjoints
    ("A", "overwritten", -0.7197542536),
    # backprop_through_time, case 0: assigns both adjoints
    ("C", "overwritten", -0.2188035668),
    # backprop_through_time, case 0: assigns the adjoint of C
    ("C", "overwritten", -0.2188035668),
    # backprop_through_time, case 0: only the last step is counted
    ("A", "overwritten", -0.08867927994),
    # backprop_through_time, case 0: only the last step is counted
    ("C", "overwritten", 0.3703895394),
    # backprop_through_time, case 0: no slopes at all
    ("A", "missing-activation-factor", -4.337305352),
    # backprop_through_time, case 0: no slopes at all
    ("C", "missing-activation-factor", -0.5770071235),
    # backprop_through_time, case 0: the slope is missing from what goes back
    ("A", "missing-activation-factor", -3.301396566),
    # backprop_through_time, case 0: the slope is missing from what goes back
    ("C", "missing-activation-factor", -0.4653542021),
    # backprop_through_time, case 0: the slope is missing from the shares
    ("A", "missing-activation-factor", -3.374836475),
    # backprop_through_time, case 0: the slope is missing from the shares
    ("C", "missing-activation-factor", -0.3193054868),
    # backprop_through_time, case 0: tanh of a stored state
    ("A", "activation-applied-twice", -2.749147065),
    # backprop_through_time, case 0: tanh of a stored state
    ("C", "activation-applied-twice", -0.3007498609),
    # backprop_through_time, case 0: A meets the new state
    ("A", "wrong-stored-value", 1.259382849),
    # backprop_through_time, case 0: the slope comes from the old state
    ("A", "wrong-stored-value", -4.03976782),
    # backprop_through_time, case 0: the slope comes from the old state
    ("C", "wrong-stored-value", -0.4171804027),
    # backprop_through_time, case 2: A as it stands
    ("A", "matrix-not-transposed", 0.8983427011),
    # backprop_through_time, case 2: A as it stands
    ("C", "matrix-not-transposed", 1.077380887),
    # backprop_through_time, case 0: never reverses the steps
    ("A", "time-runs-forwards", -0.8940702292),
    # backprop_through_time, case 0: never reverses the steps
    ("C", "time-runs-forwards", -0.2341306427),
]
