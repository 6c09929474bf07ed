/** A piece of a large value is full at this size, which a page rebuilds in a millisecond or two. */
export const PIECE_BYTES = 65_536
