"""Moving as one: the pace, the heading and changes of shape, agreed in the epochs."""
