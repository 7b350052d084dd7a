"""The network brush: a feed-forward stylizer's own picture (Ulyanov 2017), kept steady through a shot."""
