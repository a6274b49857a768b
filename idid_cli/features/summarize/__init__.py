"""From rows of scores to means, paired gains, BD-rates and plots."""
