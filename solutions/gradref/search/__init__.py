"""Line searches, one module per lesson.

The public names are exported by `gradref` itself: here the function `dichotomy` would shadow its module.
"""
