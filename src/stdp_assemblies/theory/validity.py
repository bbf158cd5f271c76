LOG = []


class RangeMonitor:
    def __init__(self, experiment, system):
        self.system = system
        LOG.clear()

    def __call__(self, slope, phase, dt):
        LOG.append((slope, phase, dt, self.system))

    def remarks(self):
        return []
