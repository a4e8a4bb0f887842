"""The reserve models as games: their rules, their Gymnasium environments and their MDPs."""
