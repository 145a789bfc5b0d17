"""Importance weights: their estimation, and ways to temper them."""

from nystrom_iw.weights._tempering import clip_weights, flatten_weights

__all__ = ["clip_weights", "flatten_weights"]
