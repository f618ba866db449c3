"""All that uses parts of Ray that are not public, and the processes of the embedded node."""
