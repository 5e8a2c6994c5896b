"""Tables of bids as people save them, turned into the arguments of an Auction."""
