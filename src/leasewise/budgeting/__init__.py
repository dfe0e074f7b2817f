"""What a coming period is likely to cost: the real policy, played through sampled futures."""
