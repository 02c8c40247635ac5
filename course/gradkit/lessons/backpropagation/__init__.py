"""Lesson 15, backpropagation."""

EXERCISES = (
    "network_forward",
    "network_backward",
    "adversarial_example",
    "convolution_backward",
    "recurrence_sensitivity",
    "backprop_through_time",
)
