"""Array operations with shared subexpressions, and the chain rule over them."""
