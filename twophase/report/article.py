def build_report(output):
    pass
