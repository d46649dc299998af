def diagnose(failed, passed, tolerance):
    return None
