"""Plain slow ways to judge a result, which share no arithmetic with the product."""
