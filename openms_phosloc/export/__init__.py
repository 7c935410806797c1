"""The parameter declarations as workflow engines need them."""
