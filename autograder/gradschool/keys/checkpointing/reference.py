"""How gradref answers the exercises of lesson 16, checkpointing."""

from gradref.practice import checkpointing as reference

ANSWERS = {
    "store_all": reference.store_all,
    "store_nothing": reference.store_nothing,
    "store_segments": reference.store_segments,
    "store_midpoints": reference.store_midpoints,
    "fewest_steps": reference.fewest_steps,
}
