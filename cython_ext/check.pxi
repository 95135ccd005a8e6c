cdef check(bint fits):
    if not fits:
        raise ValueError("the arrays' shapes do not fit together")
