"""The base class of the update rules, their registry, and the operators that several of them use."""
