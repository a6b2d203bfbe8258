"""Search by propagation: finding, counting and listing the packings that cover what they must."""
