"""From a job to packs of instances: its inputs, their groups, and the keys that say what is done."""
