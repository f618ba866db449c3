"""Island models: the topologies, who migrates, and the exchange of migrants."""
