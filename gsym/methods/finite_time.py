def within(*a): raise NotImplementedError
def over_time(*a): raise NotImplementedError
