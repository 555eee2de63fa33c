"""From a solution and its unseen rows to what a model keeps of its posterior."""
