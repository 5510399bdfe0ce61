"""Turn the forms of a model's parts into one graph, choosing for each factor its value or its log."""
