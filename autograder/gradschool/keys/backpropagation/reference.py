"""How gradref answers the exercises of lesson 15, backpropagation."""

from gradref.practice import backpropagation as reference

ANSWERS = {
    "network_forward": reference.network_forward,
    "network_backward": reference.network_backward,
    "adversarial_example": reference.adversarial_example,
    "convolution_backward": reference.convolution_backward,
    "recurrence_sensitivity": reference.recurrence_sensitivity,
    "backprop_through_time": reference.backprop_through_time,
}
